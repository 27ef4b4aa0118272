"""The table, the statistics and the figures for a paper."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from deblur_torch.experiments.framework.folders import StoredRun, find_runs
from deblur_torch.experiments.report import main
from deblur_torch.experiments.report.grouping import results_of
from deblur_torch.experiments.report.picture import side_by_side
from deblur_torch.experiments.report.plot import quality_against_cost
from deblur_torch.experiments.report.statistics import Cell, columns_of
from deblur_torch.experiments.report.strips import strips_of
from deblur_torch.io import read_image
from tests.experiments.toy import read_csv, read_json, read_metrics, run_toy, write_photos

ODD = r"[a]_b & 50% $x^2$ \relax"


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Three methods under two seeds on one set, and two on another, where one lacks an image."""
    folder = tmp_path_factory.mktemp("paper")
    write_photos(folder / "day/sharp", "abcdefg")
    write_photos(folder / "night/sharp", "xyz")
    day = [f"data.sharp={folder}/day/sharp", f"hydra.sweep.dir={folder}/runs/day", "log_images=0"]
    assert run_toy("-m", "gain=0.5,0.8,1", "seed=0,1", *day) == 0
    for gain in (1, 0.5):
        assert not run_toy(
            f"gain={gain}", f"data.sharp={folder}/night/sharp", f"hydra.run.dir={folder}/runs/night/{gain}"
        )
        (folder / "night/sharp/z.png").unlink(missing_ok=True)
    return folder / "runs"


@pytest.fixture(scope="module")
def paper(runs, tmp_path_factory):
    folder = tmp_path_factory.mktemp("output")
    names = ["--names", "toy (gain=1)=Ours", f"night={ODD}", "--baseline", "toy (gain=0.5)"]
    assert main([str(runs), "-o", str(folder), "--metrics", "psnr", "seconds", *names]) == 0
    return folder


def psnrs(runs, gain):
    """(seeds, images)."""
    folders = sorted(runs.glob(f"day/*gain={gain},*"))
    return np.array([[float(row["psnr"]) for row in read_csv(each, "per_image.csv")] for each in folders])


def test_the_table_ranks_methods_in_groups_of_sets(runs, paper):
    text = (paper / "table.tex").read_text()
    rows = {cells[0]: cells[1:] for line in text.splitlines() for cells in [line.split(" & ")]}
    assert [name for name in rows if name.startswith(("toy", "Ours"))] == [
        "toy (gain=0.5)",
        "toy (gain=0.8)",
        "Ours",
    ]
    assert r"\multicolumn{2}{c}{day}" in text and r"\cmidrule(lr){4-5}" in text
    assert rows["Method"][:2] == [r"PSNR\,$\uparrow$", r"Time (s)\,$\downarrow$"]
    assert rows["Ours"][0] == rf"\textbf{{{psnrs(runs, 1).mean():.2f}}}\rlap{{$^{{\dagger}}$}}"
    assert rows["toy (gain=0.8)"][0].startswith(rf"\underline{{{psnrs(runs, 0.8).mean():.2f}}}")
    assert rows["toy (gain=0.5)"][0] == f"{psnrs(runs, 0.5).mean():.2f}"
    assert f"$\\pm${psnrs(runs, 1).mean(1).std(ddof=1):.2f}" in text
    assert rows["toy (gain=0.8)"][2] == "--"
    assert re.fullmatch(r"[\d.]+\\rlap\{\$\^\{\*\}\$\}", rows["toy (gain=0.5)"][2])


@pytest.mark.skipif(shutil.which("pdflatex") is None, reason="needs a LaTeX engine")
def test_the_tables_and_figures_compile(paper):
    tables = "".join(rf"\input{{{path.stem}}}\par" for path in sorted(paper.glob("*.tex")))
    figures = r"\includegraphics{comparison.pdf}\par\includegraphics{cost.pdf}"
    body = rf"\begin{{document}}{tables}{figures}\end{{document}}"
    (paper / "main.ltx").write_text(r"\documentclass{article}\usepackage{booktabs,graphicx}" + body)
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "main.ltx"]
    done = subprocess.run(command, cwd=paper, capture_output=True, text=True, errors="replace", timeout=120)
    assert done.returncode == 0, done.stdout


def test_an_image_counts_once_in_the_interval_and_the_test(runs, paper):
    row = next(row for row in read_csv(paper, "statistics.csv") if row["method"] == "Ours")
    ours, baseline = psnrs(runs, 1).mean(0), psnrs(runs, 0.5).mean(0)
    assert (row["set"], row["metric"], row["images"], row["seeds"]) == ("day", "psnr", "7", "2")
    assert float(row["low"]) < float(row["mean"]) == pytest.approx(ours.mean())
    assert float(row["difference"]) == pytest.approx((ours - baseline).mean())
    assert float(row["p"]) == pytest.approx(2 / 2**7)  # all seven differences have one sign


def test_the_interval_nears_students_for_many_images():
    values = np.random.default_rng(1).normal(30, 2, 200)
    cell = Cell(values.mean(), dict(enumerate(values)))
    assert cell.interval() == pytest.approx(stats.ttest_1samp(values, 0).confidence_interval(), abs=0.02)
    assert cell.against(cell) == (0, 1)


def test_the_figure_has_input_methods_and_truth_with_the_crops_asked_for(runs):
    (strip,) = strips_of(results_of(find_runs(runs)), [], ["b:9,2"])
    figure = side_by_side([strip], 6)
    captions = [text.get_text().split("\n") for axes in figure.axes for text in axes.texts]
    assert [lines[0] for lines in captions] == [
        "Input",
        *(f"toy (gain={g})" for g in (0.5, 0.8, 1)),
        "Ground truth",
    ]
    assert captions[2][1] == f"{psnrs(runs, 0.8)[0, 1]:.2f} dB"
    assert 20 < float(captions[0][1].split()[0]) < 21.5  # clipped noise of 0.1
    crop = [image for axes in figure.axes for image in axes.images][-1].get_array()
    truth = read_image(runs.parent / "day/sharp/b.png")[0].permute(1, 2, 0)
    assert np.array_equal(crop, (truth[2:8, 9:15] * 255).round())


def test_the_plot_puts_each_method_at_its_cost_and_quality(runs):
    results = results_of(find_runs(runs / "night"))
    figure = quality_against_cost(
        [tuple(columns_of(results, ["psnr", "seconds"]))], [r.method for r in results]
    )
    wanted = [
        (read_json(r.run.folder, "cost.json")["seconds"], read_metrics(r.run.folder)["psnr"]) for r in results
    ]
    assert np.allclose([line.get_xydata()[0] for line in figure.axes[0].lines], wanted)


def test_runs_with_different_objectives_leave_no_blank_rows(runs, tmp_path):
    shutil.copytree(runs / "night", tmp_path / "runs")
    config = tmp_path / "runs/1/config.yaml"
    config.write_text(config.read_text().replace("objective: psnr", "objective: seconds"))
    (tmp_path / "runs/1/cost.json").unlink()
    assert main([str(tmp_path / "runs"), "-o", str(tmp_path), "--metrics", "seconds"]) == 0
    assert [bool(row["1: seconds"]) for row in read_csv(tmp_path, "per_image.csv")] == [True] * 3
    assert all(float(row["seconds"]) > 0 for row in read_csv(tmp_path, "table.csv"))


def stored(experiment, pipeline, settings=None, **config):
    class Finished(StoredRun):
        metrics = {"psnr": 30}  # noqa: RUF012

    choices = {
        "experiment": experiment,
        "pipeline": pipeline,
        "data": "folder" if "data" in config else experiment,
    }
    run = Finished(Path("nowhere"), {"status": "finished", "choices": choices})
    vars(run)["config"] = {"pipeline": settings or {"_target_": pipeline}, **config}
    return run


def test_names_are_short_and_a_method_is_one_row_across_experiments():
    own = {"data": {"blurred": "/home/me/phone/blurred"}, "deconvolver": {"_target_": "x"}, "blind": False}
    runs = [
        stored("gopro", "default", {"mode": "auto"}),
        stored("hide", "default", {"mode": "auto"}, group_by="depth", seed=3),
        stored("evaluate", "default", {"mode": "auto"}, **own),
        stored("evaluate", "default", {"mode": "auto"}, **own, channel="y"),
        stored("gopro", "checkpoint", {"path": "nets/NAFNet-w32.pth"}),
        stored("gopro", "trained", {"path": "/runs/small/model.safetensors"}),
        stored("gopro", "trained", {"path": "/runs/large/model.safetensors"}),
    ]
    assert [(result.method, result.set) for result in results_of(runs)] == [
        *[("default", name) for name in ("gopro", "hide", "phone", "phone (channel=y)")],
        *[(name, "gopro") for name in ("NAFNet-w32", "small", "large")],
    ]
