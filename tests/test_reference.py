"""The built manual's reference has an entry for everything public."""

import importlib
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def public_objects():
    """What each ``__all__`` lists, by name. A ``main`` is a command, and is described with the commands."""
    for path in (ROOT / "deblur_torch").rglob("*.py"):
        if re.search(r"^__all__ =", path.read_text("utf-8"), re.MULTILINE):
            home = ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")
            module = importlib.import_module(home)
            yield from (
                (f"{home}.{name}", getattr(module, name)) for name in module.__all__ if name != "main"
            )


def test_everything_public_is_in_the_reference(tmp_path):
    pytest.importorskip("mkdocstrings")
    build = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    pages = "".join(path.read_text("utf-8") for path in tmp_path.glob("reference/*.html"))
    assert "<blockquote>" not in pages  # which is what an example without its fence becomes
    entries = [pkgutil.resolve_name(name) for name in re.findall(r'<h2 id="(deblur_torch[\w.]+)"', pages)]
    assert [name for name, item in public_objects() if not any(item is entry for entry in entries)] == []
