"""The top-level interface, and what importing costs."""

import subprocess
import sys

import pytest

import deblur_torch as dt
from tests.samples import photo


def modules_after(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    finished = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    return set(finished.stdout.splitlines()[-1].split())


@pytest.mark.parametrize("name", dt.__all__)
def test_public_name_resolves_and_is_documented(name):
    assert getattr(dt, name).__doc__
    assert name in dir(dt)


def test_subpackages_are_attributes_and_typos_are_not():
    assert "deblur_torch.io" in modules_after("import deblur_torch as dt; dt.io.read_photo")
    with pytest.raises(AttributeError, match="restor"):
        _ = dt.restor


def test_help_and_version_import_no_torch():
    code = (
        "import contextlib; from deblur_torch.cli import main\n"
        "for argv in (['--help'], ['--version'], ['restore', '--help'], ['filter', '-h'], ['run', '--help'],"
        " ['report', '--help']):\n"
        "    with contextlib.suppress(SystemExit): main(argv)"
    )
    assert "torch" not in modules_after(code)


def test_restoring_a_photo_imports_nothing_slow_that_it_does_not_use(tmp_path):
    dt.write_image(tmp_path / "in.png", photo("astronaut", 64))
    argv = ["restore", str(tmp_path / "in.png"), "-o", str(tmp_path / "out.png")]
    code = f"from deblur_torch.cli import main; assert main({argv}) == 0"
    assert not modules_after(code) & {"torchvision", "torch._dynamo", "scipy.ndimage"}


def test_the_algorithms_import_neither_hydra_nor_tensorboard():
    assert not modules_after("from deblur_torch import *") & {"hydra", "tensorboard"}
