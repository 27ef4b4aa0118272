"""What released commits really wrote, by write_stored.py, opens today."""

import shutil
from pathlib import Path

import pytest
import torch
from hydra.utils import get_object
from omegaconf import OmegaConf
from safetensors.torch import load_file, save_file

import deblur_torch.configs
from deblur_torch.deconvolution.field.network import FieldSolver
from deblur_torch.degradation import BlurField
from deblur_torch.experiments import report
from deblur_torch.experiments.framework.settings import flatten
from deblur_torch.experiments.launch import main, stored
from deblur_torch.migrations import upgrade_config, version_1
from deblur_torch.model import Judge
from deblur_torch.model.judge import network as judge_network
from deblur_torch.pipelines import load_pipeline
from deblur_torch.weights import load_weights
from deblur_torch.weights.architectures import ResidualUNet
from deblur_torch.weights.networks import new_network
from tests.experiments.material import write_material
from tests.experiments.toy import read_csv, read_json, read_metrics
from tests.migrations.write_stored import COMMANDS, RECIPES, fit_convolution, write_photos
from tests.samples import photo

STORED = Path(__file__).with_name("stored")
EVALUATE = ["experiment=evaluate", "data.sharp=photos", "blur.size=5", "limit=1", "log_images=0"]
last_release = pytest.mark.parametrize("release", ["70b8345"], indirect=True)


@pytest.fixture(params=["02b5963", "70b8345"])
def release(request, tmp_path, monkeypatch):
    """The working folder is a copy of the release's runs, and this is the original."""
    shutil.copytree(STORED / request.param, tmp_path, dirs_exist_ok=True)
    write_photos(tmp_path / "photos")
    monkeypatch.chdir(tmp_path)
    return STORED / request.param


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def edit(path, old, new):
    assert old in Path(path).read_text()
    Path(path).write_text(Path(path).read_text().replace(old, new))


def test_every_run_reports_and_is_left_as_it_was(release, capsys):
    folders = [name for name in (*COMMANDS, *RECIPES) if Path(name).exists()]
    assert report.main([*folders, "-o", "report"]) == 0
    assert all(contents(name) == contents(release / name) for name in folders)
    assert f"{read_metrics('demo')['region_gain']:.2f}"[:-1] in capsys.readouterr().out


def test_a_demo_resumes_twice_with_its_own_result(release):
    for _ in range(2):
        assert main(["resume=demo"]) == 0
        assert read_metrics("demo").items() >= read_metrics(release / "demo").items()
    assert Path("demo/first-config.yaml").read_bytes() == (release / "demo/config.yaml").read_bytes()
    assert main(["resume=demo", "seed=1"]) == 1


def test_every_target_of_a_stored_config_exists_or_has_a_replacement(release):
    for path in Path().rglob("*.yaml"):
        config = flatten(stored.resolved(OmegaConf.load(path)))
        assert all(get_object(name) for key, name in config.items() if key.endswith("_target_"))


def test_a_stopped_sweep_measures_only_what_remains(release):
    assert main(["resume=sweep"]) == 0
    for job in (release / "sweep").glob("0*"):
        first, second = read_csv(f"sweep/{job.name}/per_image.csv")
        assert float(first["seconds"]) == pytest.approx(read_json(job, "records/a.json")["row"]["seconds"])
        assert second["name"] == "b"


def test_shards_merge(release):
    shutil.rmtree("shards/merged")
    assert main(["merge=shards"]) == 0
    assert read_metrics("shards/merged")["psnr"] == read_metrics(release / "shards/merged")["psnr"]


def test_a_stopped_tuning_ends_where_the_release_did_and_its_config_runs(release):
    assert main(["resume=tuned_stopped"]) == 0
    assert "Resuming after step 1" in Path("tuned_stopped/run.log").read_text()
    assert read_metrics("tuned_stopped")["psnr"] == pytest.approx(read_metrics("tuned")["psnr"], abs=0.02)
    assert main([*EVALUATE, "deconvolver=tuned", "--config-dir", "tuned"]) == 0


@last_release
def test_a_stopped_training_ends_where_the_release_did_and_its_pipeline_runs(release):
    assert main(["resume=unet_stopped"]) == 0
    assert "Resuming after step 1" in Path("unet_stopped/run.log").read_text()
    ends = (torch.load(f"{name}/checkpoint.pt")["model"] for name in ("unet_stopped", "unet"))
    torch.testing.assert_close(*ends, atol=1e-5, rtol=0)
    assert main([*EVALUATE, "pipeline=trained", "--config-dir", "unet"]) == 0


@last_release
def test_a_trainings_folder_is_a_pipeline(release):
    image, network = photo("astronaut", 16), ResidualUNet(widths=[4], depth=1)
    network.load_state_dict(load_file("unet/model.safetensors"))
    torch.testing.assert_close(load_pipeline("unet")(image).image, network(image).clamp(0, 1))


@pytest.mark.parametrize(
    ("release", "name"), [("02b5963", "detector"), ("70b8345", "field_solver")], indirect=["release"]
)
def test_a_stopped_recipe_resumes_in_the_one_trainer(release, name):
    """The checkpoint is today's under the release's names, and the detector's has no context blocks."""
    write_material(Path("data"))
    assert main([*RECIPES[name], "hydra.run.dir=today"]) == 0
    state = torch.load("today/checkpoint.pt")
    names = Path(name, "checkpoint.txt").read_text().split()
    today, optimiser = state["model"], state["optimiser"]
    model = {key: today[key.removeprefix(f"{name}.")] for key in names if not key.startswith("context.")}
    assert model.keys() != today.keys()
    for _ in range(len(today) - len(model)):
        optimiser["state"].pop(optimiser["param_groups"][0]["params"].pop(), None)
    del optimiser["velocity"]
    torch.save(
        {"format_version": 1, "step": 1, "model": model, "optimiser": optimiser}, f"{name}/checkpoint.pt"
    )
    assert main([f"resume={name}"]) == 0
    assert "Resuming after step 1" in Path(name, "run.log").read_text()
    assert read_json(name, "run.json")["status"] == "finished"


def test_muon_goes_on(release):
    """02b5963 stored no momentum, so it ends only near an unbroken fit."""
    error = (fit_convolution(Path("muon_stopped")) - fit_convolution(Path("whole"))).abs().max()
    assert 1e-5 < error < 0.1 if release.name == "02b5963" else error < 1e-5


def test_trained_weights_load(release):
    path = "noise/effective_noise.safetensors"
    loaded = load_weights("effective_noise", path, torch.float16, torch.device("cpu"))
    torch.testing.assert_close(loaded, load_file(path), atol=0, rtol=0)


def test_a_detector_without_context_blocks_gets_idle_ones_that_can_learn(tmp_path):
    path = tmp_path / "old.safetensors"
    save_file({"edges.3.weight": torch.ones(1)}, path, {"model": "detector", "format_version": "1"})
    loaded = load_weights("detector", path, torch.float32, torch.device("cpu"))
    assert len(loaded) == 1 + 4 * 3 + 3 * 5
    for name in loaded:
        assert loaded[name].any() != name.endswith(("tell.weight", "local.2.weight", "bias"))


def test_a_solver_of_two_steps_answers_as_before_and_its_third_can_learn(tmp_path):
    path, shipped = tmp_path / "old.safetensors", new_network(FieldSolver, "field_solver")
    old = {key: value for key, value in shipped.state_dict().items() if key.startswith("steps.")}
    save_file(old, path, {"model": "field_solver", "format_version": "1"})
    solver, image = new_network(FieldSolver, "field_solver", path), photo("astronaut", 48)
    given = image, torch.ones(1, 1, 48, 48), BlurField.of(torch.linspace(0, 9, 32).expand(1, 2, 32, 32)), 8
    restored = solver(*given)[-1]
    torch.testing.assert_close(restored.clamp(0, 1), shipped(*given)[1].clamp(0, 1))
    restored.square().sum().backward()
    assert solver.last.gates.weight.grad.any()


def test_a_narrow_judge_answers_as_before(tmp_path, monkeypatch):
    with monkeypatch.context() as released:
        for name, value in {"FEATURES": 110, "_EMBEDDING": 48, "_WIDTH": 32}.items():
            released.setattr(judge_network, name, value)
        old = judge_network.JudgeNet()
    save_file(old.state_dict(), tmp_path / "old.safetensors", {"model": "judge", "format_version": "1"})
    features, support = torch.randn(1, 2, judge_network.FEATURES, 5, 6), torch.ones(1, 2, 5, 6) > 0
    answers = Judge(tmp_path / "old.safetensors").network(features, support)
    torch.testing.assert_close(answers, old(features[:, :, :110], support))


@last_release
def test_a_run_keeps_its_value_of_a_changed_default_and_gets_an_added_key(release):
    job = Path("sweep/00_deconvolver=wiener")
    edit(job / "config.yaml", "noise: 0.01", "noise: 0.2")
    edit(job / "config.yaml", "blind: false", "")
    for _ in range(2):
        assert main([f"resume={job}"]) == 0
        config = OmegaConf.load(job / "config.yaml")
        assert (config.noise, config.blind) == (0.2, False)


@last_release
def test_a_retired_recipe_names_its_replacement_and_still_reports(release, monkeypatch, capsys):
    monkeypatch.setitem(version_1.RETIRED, "experiment=tune", "Use experiment=train.")
    monkeypatch.setitem(version_1.RETIRED, "deconvolver=gauss*", "Use deconvolver=fast.")
    repeated = [*COMMANDS["tuned_stopped"], "hydra.run.dir=tuned_stopped"]
    for command, advice in (
        (["resume=tuned_stopped"], "Use experiment=train."),
        (repeated, "Use experiment=train."),
        (["resume=sweep"], "deconvolver=gaussian has been replaced. Use deconvolver=fast."),
    ):
        assert main(command) == 1
        assert advice in capsys.readouterr().err
    assert contents("tuned_stopped").items() >= contents(release / "tuned_stopped").items()
    assert report.main(["tuned_stopped", "sweep", "-o", "report"]) == 0


@last_release
def test_a_renamed_option_resumes_with_its_successor(release, monkeypatch, capsys):
    job = Path("sweep/00_deconvolver=wiener")
    monkeypatch.setitem(version_1.RENAMED, "deconvolver=wiener", "deconvolver=inverse")
    assert main(["resume=sweep"]) == 1
    assert "each job" in capsys.readouterr().err
    assert main([f"resume={job}"]) == 0
    assert "replaced it" in capsys.readouterr().err
    assert OmegaConf.load(job / "config.yaml").deconvolver._target_.endswith("deconvolve_inverse")


@last_release
def test_a_replaced_target_in_a_users_config_runs_the_new_config(release, monkeypatch, capsys):
    edit("tuned/deconvolver/tuned.yaml", "deconvolve_thesis", "gone")
    monkeypatch.setitem(version_1.REPLACED, "deconvolution.gone", "deconvolver/hyper_laplacian")
    assert main([*EVALUATE, "deconvolver=tuned", "--config-dir", "tuned", "hydra.run.dir=run"]) == 0
    assert "replaced by deconvolver=hyper_laplacian" in capsys.readouterr().err
    config = OmegaConf.load("run/config.yaml").deconvolver
    assert config._target_.endswith("hyper_laplacian") and config.exponent == 0.8 and "table" not in config


@last_release
def test_files_of_a_later_format_are_refused(release, capsys):
    edit("tuned/deconvolver/tuned.yaml", "format_version: 1", "format_version: 99")
    path = "tuned_stopped/checkpoint.pt"
    torch.save(torch.load(path) | {"format_version": 99}, path)
    for command in ([*EVALUATE, "deconvolver=tuned", "--config-dir", "tuned"], ["resume=tuned_stopped"]):
        assert main(command) == 1
        assert "format version 99" in capsys.readouterr().err


def test_the_tables_lead_to_what_exists_and_touch_no_config_of_today():
    for name in {*version_1.MOVED.values()} - {*version_1.REPLACED}:
        assert get_object(f"deblur_torch.{name}")
    configs = Path(deblur_torch.configs.__file__).parent
    assert all((configs / f"{name}.yaml").exists() for name in version_1.REPLACED.values())
    for path in configs.rglob("*.yaml"):
        config = OmegaConf.to_container(OmegaConf.load(path))
        assert upgrade_config(config, lambda name: {}) == config, path
