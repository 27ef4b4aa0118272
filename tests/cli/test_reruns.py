"""Commands that meet what earlier commands wrote. A 1x1 median changes nothing."""

import json
import os
import random
import shutil
from pathlib import Path

import pytest
import torch
from PIL import Image

from deblur_torch import pipelines
from deblur_torch.cli import origins, page
from deblur_torch.io import atomic
from deblur_torch.pipelines import Restoration
from tests.browser import comparisons

COPY = ("filter", "median", "-p", "size=1")
REPORT = ("restore", "in", "-o", "out", "--report", "report", "-j", "1")


def make(name, width=10):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Image.new("RGB", (width, 8), "teal").save(name)


def widths(folder):
    return {path.name: Image.open(path).width for path in Path(folder).glob("[!.]*.*")}


def shown(name="index.html"):
    return [each["name"] for each in comparisons(Path("report", name).read_text("utf-8"))]


@pytest.fixture(params=["attributes", "no attributes"])
def any_system(request, monkeypatch):
    if request.param == "no attributes":
        monkeypatch.delattr(os, "setxattr", raising=False)
        monkeypatch.delattr(os, "getxattr", raising=False)


@pytest.fixture
def restored(monkeypatch):
    """Restoring inverts. The list holds the width of each photo that it was given."""
    seen = []

    def invert(photo, **_):
        seen.append(photo.image.shape[-1])
        ones = torch.ones_like(photo.image[:, :1])
        return Restoration(1 - photo.image, ones, ones, [], ["camera"])

    monkeypatch.setattr(pipelines, "restore_photo", invert)
    return seen


@pytest.mark.parametrize("name", [("restore",), COPY, ("sharpen",)])
@pytest.mark.parametrize(
    "arguments", [("m", "-r", "-o", "m/2024"), ("m", "-o", "link"), (".", "-r", "-o", "m")]
)
def test_an_original_under_an_input_folder_is_never_replaced(command, restored, name, arguments):
    for width, path in enumerate(("x.png", "m/x.png", "m/2024/x.png"), 10):
        make(path, width)
    Path("link").symlink_to("m/2024")
    finished = command(*name, *arguments, "--force")
    assert finished.status == 1
    assert "would replace a photo under an input folder" in finished.errors[0]
    assert (widths("m")["x.png"], widths("m/2024")["x.png"]) == (11, 12)


def test_a_result_under_an_input_folder_is_replaced_until_it_is_edited(command, any_system):
    for width in (10, 11):
        make("m/x.png", width)
        assert command(*COPY, "m", "-r", "-o", "m/out", "--force").status == 0
        assert widths("m/out") == {"x.png": width}
    make("m/out/x.png", 99)
    assert command(*COPY, "m", "-r", "-o", "m/out", "--force").status == 1
    assert widths("m/out") == {"x.png": 99}


def test_a_report_replaces_no_original_either(command, restored):
    make("in/x.png")
    make("in/old/x-mask.png", 99)
    assert command("restore", "in", "-o", "out", "--report", "in/old", "--force").status == 1
    assert widths("in/old") == {"x-mask.png": 99}


def test_each_input_keeps_its_output_whatever_the_order_of_commands(command, any_system):
    inputs = ["a/x.png", "b/x.png", "c/X.png", "c/x-2.png", "d/x.jpg"]
    for width, name in enumerate(inputs, 10):
        make(name, width)
    chance = random.Random(0)
    for folder in ("one", "two", "three"):
        given, before = set(), {}
        for _ in range(5):
            chosen = chance.sample(inputs, chance.randint(1, 3))
            force = ["--force"] * chance.randint(0, 1)
            assert command(*COPY, *chosen, "-o", folder, "--format", "png", *force).status == 0
            given, after = given | {10 + inputs.index(name) for name in chosen}, widths(folder)
            assert sorted(after.values()) == sorted(given)
            assert before.items() <= after.items()
            before = after


def test_only_the_same_input_and_settings_count_as_done(command):
    make("in/x.png")
    command(*COPY, "in", "-o", "out")
    shutil.move("in", "moved")
    assert command(*COPY, "moved", "-o", "out").output.endswith("x.png (already done)\n")
    shutil.move("moved", "in")
    assert "already exists" in command("filter", "median", "-p", "size=3", "in", "-o", "out").errors[0]
    make("in/x.png", 11)
    assert "already exists" in command(*COPY, "in", "-o", "out").errors[0]
    assert widths("out") == {"x.png": 10}


def test_a_changed_kernel_is_another_setting(command, restored):
    arguments = ("restore", "photo.png", "-o", "out", "--kernel", "kernel.txt")
    assert command(*arguments).status == command(*arguments).status == 0
    Path("kernel.txt").write_text("1 1 1")
    assert command(*arguments).status == 1


def test_results_beside_their_inputs_are_no_inputs(command):
    make("m/x.jpg")
    for _ in range(2):
        assert command(*COPY, "m", "-o", "m", "--format", "png").status == 0
    assert widths("m") == {"x.jpg": 10, "x.png": 10}


@pytest.mark.parametrize("step", range(1, 11))
def test_a_killed_report_is_completed_by_the_same_command(command, restored, monkeypatch, step):
    """Each photo has five files. The command dies as one appears, before it can clean up."""
    make("in/a.png", 10)
    make("in/b.png", 11)
    settle, calls = origins._settle, []

    def die(path):
        calls.append(path)
        if len(calls) == step:
            killed.setattr(page.PhotoPage, "write", lambda self: None)
            raise KeyboardInterrupt
        settle(path)

    with monkeypatch.context() as killed:
        killed.setattr(origins, "_settle", die)
        assert command(*REPORT).status == 130
    written = {path: path.stat().st_mtime_ns for path in Path("out").glob("*.png")}
    restored.clear()
    finished = command(*REPORT)
    assert (finished.status, finished.errors) == (0, [])
    assert restored == ([10, 11] if step <= 5 else [11])
    assert all(path.stat().st_mtime_ns == time for path, time in written.items())
    assert shown() == ["a.png", "b.png"]
    parts = ("before-after.png", "map.png", "mask.png", "report.json")
    files = {path.name for folder in ("out", "report") for path in Path(folder).iterdir()} - {".deblur-torch"}
    assert files == {"a.png", "b.png", "index.html", *(f"{stem}-{part}" for stem in "ab" for part in parts)}


def test_a_finished_report_is_left_as_its_user_corrected_it(command, restored):
    make("in/a.png")
    command(*REPORT)
    make("report/a-mask.png", 99)
    assert command(*REPORT).status == 0
    assert (restored, Image.open("report/a-mask.png").width) == ([10], 99)


def test_reports_keep_their_stems_and_share_a_page(command, restored):
    make("a/x.png", 10)
    make("b/x.png", 11)
    for inputs in (["b/x.png"], ["a/x.png", "b/x.png"]):
        assert command("restore", *inputs, "-o", "out", "--report", "report").status == 0
    assert (restored, widths("out")) == ([11, 10], {"x.png": 11, "x-2.png": 10})
    assert json.loads(Path("report/x-2-report.json").read_text())["output"] == "x-2.png"
    assert shown() == ["x.png", "x.png (2)"]
    assert command("restore", "photo.png", "-o", "out", "--report", "report").status == 0
    assert (shown(), shown("index-2.html")) == (["x.png", "x.png (2)"], ["photo.png"])


def test_a_report_names_no_folder_above_those_given(command, restored, tmp_path):
    make("in/trip/a.png")
    inputs = (tmp_path / "in", tmp_path / "photo.png", "-r", "--kernel", tmp_path / "kernel.txt")
    finished = command("restore", *inputs, "-o", tmp_path / "out", "--report", tmp_path / "report")
    assert "the kernel " in finished.output
    assert shown() == ["trip/a.png", "photo.png"]
    found = json.loads(Path("report/trip/a-report.json").read_text())
    assert (found["input"], found["output"]) == ("trip/a.png", "trip/a.png")
    for path in filter(Path.is_file, Path("report").rglob("*")):
        assert os.fsencode(tmp_path.name) not in path.read_bytes()


def test_a_name_that_is_not_utf_8_breaks_nothing(command, restored):
    name = os.fsdecode(b"caf\xe9")
    try:
        make(f"in/{name}.png", 40)
    except OSError:
        pytest.skip("this file system takes only UTF-8")
    assert command(*REPORT).status == command(*REPORT).status == 0
    assert json.loads(Path(f"report/{name}-report.json").read_text("utf-8"))["input"] == f"{name}.png"
    assert (shown(), restored) == ([f"{name}.png"], [40])
    assert command("score", "in", "--csv", "blur.csv").status == 0
    assert "caf" in Path("blur.csv").read_text("utf-8")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="no named pipes")
def test_a_named_pipe_is_passed_over_in_a_folder_and_refused_by_name(command):
    make("in/a.png")
    os.mkfifo("in/pipe.png")
    assert (command(*COPY, "in", "-o", "out").status, widths("out")) == (0, {"a.png": 10})
    assert "a pipe" in command("score", "in/pipe.png").errors[0]


def test_a_reports_mask_that_was_corrected_is_taken_and_kept(command, restored):
    make("in/x.png")
    assert command(*REPORT).status == 0
    Image.new("RGBA", (10, 8), "white").save("report/x-mask.png")
    corrected = Path("report/x-mask.png").read_bytes()
    assert command(*REPORT, "--mask", "report/x-mask.png", "--force").status == 0
    assert len(restored) == 2 and Path("report/x-mask.png").read_bytes() == corrected


def test_a_rerun_that_skips_an_output_clears_what_a_killed_run_left(command):
    make("in/x.png")
    assert command(*COPY, "in", "-o", "out").status == 0
    left = Path("out", f"{atomic._partial_prefix(Path('out/x.png'))}1234.png")
    left.write_bytes(b"half")
    assert command(*COPY, "in", "-o", "out").status == 0
    assert not left.exists()
