"""docs/tutorial.md from top to bottom, as printed but for fewer steps and fewer, smaller images."""

import re
import shlex
from pathlib import Path

from deblur_torch.cli import main
from tests.test_docs import FENCED, ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text("utf-8")
SHORTER = {
    "experiment=train": ["schedule.steps=1", "crops_per_step=1", "held_out=1", "workers=0"],
    "experiment=evaluate": ["limit=2", "count_cost=false"],
}


def test_the_tutorial_leads_from_pairs_to_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, code in FENCED.findall(PAGE.replace("144", "64").replace("288", "128")):
        if language == "python":
            exec(code, {})
        else:
            program, *argv = shlex.split(code.replace("\\\n", " "))
            argv += [override for argument in argv for override in SHORTER.get(argument, [])]
            assert (program, main(argv)) == ("deblur-torch", 0)
    files = ["sharp.png", *re.findall(r"`(\w+/[\w.]+)`", PAGE)]
    assert [name for name in files if not Path(name).exists()] == []
    rows = re.findall(r"^(\w+)(?: & [^&]*){3}\\\\$", Path("paper/table.tex").read_text(), re.MULTILINE)
    assert rows == ["Method", "Input", "fast", "default", "Ours"]
