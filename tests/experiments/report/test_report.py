import re
from pathlib import Path

import pytest
import torch

from deblur_torch.experiments.report import main
from deblur_torch.experiments.report.picture import choose_crops
from tests.browser import canvas, column, opened
from tests.experiments.toy import read_csv, read_metrics, run_toy, write_photos

NAMES = ["007", "=SUM(1,2)", "a|b_c & 50% #1 [x]", "عکس"]


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    write_photos(folder / "photos", NAMES)
    assert (
        run_toy("-m", "gain=0.5,1,-1", f"data.sharp={folder}/photos", f"hydra.sweep.dir={folder}/sweep") == 1
    )
    return folder / "sweep"


def test_the_table_has_a_row_a_run_with_what_differs(sweep, tmp_path):
    assert main([str(sweep), str(sweep / "01_gain=1"), "-o", str(tmp_path), "--metrics", "psnr"]) == 0
    half, whole, failed = read_csv(tmp_path, "table.csv")
    assert list(half) == ["run", "gain", "psnr", "status"]
    assert (half["run"], float(half["gain"])) == ("00_gain=0.5", 0.5)
    assert float(whole["psnr"]) == read_metrics(sweep / "01_gain=1")["psnr"]
    assert (failed["psnr"], failed["status"], float(failed["gain"])) == ("", "failed", -1)
    for name in ("table.md", "table.tex"):
        assert f"{float(whole['psnr']):.2f}" in (tmp_path / name).read_text()


def test_file_names_stay_text(sweep, tmp_path):
    assert main([str(sweep), "-o", str(tmp_path)]) == 0
    assert {row["image"] for row in read_csv(tmp_path, "per_image.csv")} == {
        "'=SUM(1,2)",
        NAMES[0],
        *NAMES[2:],
    }
    assert '"007"' in (tmp_path / "per_image.csv").read_text("utf-8")
    markdown = (tmp_path / "per_image.md").read_text("utf-8").splitlines()
    assert {len(re.split(r"(?<!\\)\|", line)) for line in markdown} == {6}
    assert r"a\textbar{}b\_c \& 50\% \#1 {[}x{]}" in (tmp_path / "per_image.tex").read_text("utf-8")


def test_the_page_sorts_the_runs_and_shows_each_ones_restoration(sweep, tmp_path):
    assert main([str(sweep), "-o", str(tmp_path)]) == 0
    with opened(tmp_path / "index.html") as page:
        page.locator("th", has_text="gain").first.click()
        assert column(page, 2) == ["-1", "0.5", "1"]
        assert sorted(column(page, 1, table=1)) == sorted(NAMES)
        versions = page.locator("#right option").all_text_contents()
        assert versions == ["input", "00_gain=0.5", "01_gain=1", "truth"]
        halved = canvas(page)
        page.select_option("#right", "01_gain=1")
        assert canvas(page).mean() > 1.1 * halved.mean()


@pytest.mark.parametrize("name", ["table.tex", "index.html"])
def test_a_report_is_not_overwritten_without_force(name, sweep, tmp_path, capsys):
    (tmp_path / name).write_text("mine")
    assert main([str(sweep), "-o", str(tmp_path)]) == 1
    assert "--force" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    assert main([str(sweep), "-o", str(tmp_path), "--force"]) == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nowhere"], "no such folder"),
        (["."], "holds no runs"),
        (["--metrics", "psrn"], "Did you mean psnr?"),
        (["--per-image", "psrn"], "Did you mean psnr?"),
        (["--images", "006"], "Did you mean 007?"),
        (["--crop", "0"], "at least 1"),
        (["--crop-at", "3;4"], "X,Y or IMAGE:X,Y"),
        (["--crop", "8", "--crop-at", "007:9,0"], "leaves 007, which is 16x16"),
        (["--baseline", "toy (gain=2)"], "Did you mean toy (gain=1)?"),
        (["--names", "photo=Mine"], "Did you mean photos?"),
        (["--cost", "macs"], "no run has the metric 'macs'"),
    ],
)
def test_a_mistake_gets_one_line(arguments, message, sweep, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([str(sweep), *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not Path("outputs").exists()


def test_crops_are_where_the_images_differ():
    first, second = torch.zeros(1, 1, 40, 60), torch.zeros(1, 3, 40, 60)
    second[..., 4:12, 48:56], second[..., 30:38, 2:10] = 1, 0.5
    assert choose_crops([first, second], 8) == [(48, 4, 56, 12), (2, 30, 10, 38)]


def test_paths_that_differ_are_named_without_their_common_folder(tmp_path):
    for name in ("day", "night"):
        write_photos(tmp_path / name / "photos", ["a"])
        assert run_toy(f"data.sharp={tmp_path / name}/photos", f"hydra.run.dir={tmp_path}/runs/{name}") == 0
    assert main([str(tmp_path / "runs"), "-o", str(tmp_path / "report")]) == 0
    assert [row["data.sharp"] for row in read_csv(tmp_path / "report", "table.csv")] == [
        "day/photos",
        "night/photos",
    ]
    assert not any(str(tmp_path).encode() in file.read_bytes() for file in (tmp_path / "report").glob("*.*"))
