"""docs/tutorial.md from top to bottom, exactly as printed."""

import csv
import re
import shlex
from pathlib import Path

from deblur_torch.cli import main
from tests.test_docs import FENCED, ROOT

PAGE = (ROOT / "docs/tutorial.md").read_text("utf-8")


def test_the_tutorial_leads_from_a_photo_to_a_table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for language, code in FENCED.findall(PAGE):
        if language == "python":
            exec(code, {})
        else:
            program, *argv = shlex.split(code.replace("\\\n", " "))
            assert (program, main(argv)) == ("deblur-torch", 0)
    assert [name for name in re.findall(r"`(\w+/[\w.]+)`", PAGE) if not Path(name).exists()] == []
    with Path("report/table.csv").open() as file:
        assert len(list(csv.DictReader(file))) == 6
