import random
from pathlib import Path

import pytest
from hydra.core.override_parser.overrides_parser import OverridesParser

from deblur_torch.experiments.launch import main
from deblur_torch.experiments.launch.paths import quote_path
from tests.experiments.toy import read_csv, read_metrics, run_toy, write_photos

AWKWARD = "été عکس [1], (a=b) #2 it's"


@pytest.mark.parametrize("name", [AWKWARD, "2024_01", "a${b}", "${seed", "${x y} %41"])
def test_any_path_is_a_value(name):
    write_photos(name, [AWKWARD, "007"])
    folder = f"{name}1"
    assert run_toy(f"data.sharp={name}", f"hydra.run.dir={folder}") == 0
    assert [row["name"] for row in read_csv(folder, "per_image.csv")] == ["007", AWKWARD]
    assert Path(folder, "restorations", f"{AWKWARD}.png").exists()
    assert main([f"resume={folder}"]) == 0


def test_a_sweep_runs_over_awkward_paths():
    write_photos(AWKWARD, ["x"])
    write_photos("2024_01", ["y"])
    assert run_toy("-m", f"data.sharp={AWKWARD},2024_01", f"hydra.sweep.dir=out {AWKWARD}") == 0
    for job, name in ((f"00_sharp={AWKWARD}", "x"), ("01_sharp=2024_01", "y")):
        assert read_csv(f"out {AWKWARD}", job, "per_image.csv")[0]["name"] == name


def test_a_sweep_runs_over_paths_with_dollars_and_real_interpolations_still_work():
    write_photos("${a}", ["x"])
    write_photos("b", ["y"])
    assert run_toy("-m", "data.sharp=${a},b", "seed=7", "hydra.sweep.dir=${c}-${seed}") == 0
    jobs = sorted(path.parent for path in Path("${c}-7").glob("*/per_image.csv"))
    assert [read_csv(job, "per_image.csv")[0]["name"] for job in jobs] == ["x", "y"]


def test_a_path_that_the_user_quoted_is_left_alone():
    write_photos("a b", ["x"])
    assert run_toy("data.sharp='a b'", r"hydra.run.dir=c\ d") == 0
    assert "psnr" in read_metrics("c d")


def test_random_names_reach_the_config_as_typed():
    draw, parser = random.Random(0), OverridesParser.create()
    for _ in range(100):
        name = "x" + "".join(draw.choices("é ع[],=#()'\"\\:*1_.{}", k=draw.randint(1, 8)))
        Path(name).touch()
        for key in ("data.kernel", "+deconvolver.weights"):
            assert parser.parse_overrides([quote_path(f"{key}={name}")])[0].value() == name


@pytest.mark.parametrize("override", ["seed=1", "data=kodak", "data.mask=null", "noise=[0.1,0.2]", "~data"])
def test_other_values_are_not_touched(override):
    for name in ("1", "kodak", "null"):
        Path(name).mkdir()
    assert quote_path(override) == override
