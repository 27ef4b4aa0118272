"""The gallery's captions and sections follow from the results."""

import pytest
import torch

from deblur_torch import Restoration
from scripts.gallery import cases, make_gallery


def test_captions_come_from_the_results_and_nothing_is_overwritten(tmp_path):
    shown = list(cases())
    truths = {id(case.photo): case.photo if case.truth is None else case.truth for case in shown}

    def page(share, force=True):
        def pipeline(photo, mode):
            nothing = torch.zeros_like(photo[:, :1])
            return Restoration(photo.lerp(truths[id(photo)], share), nothing, nothing, [], ["sharp"])

        make_gallery(tmp_path, shown, force, pipeline)
        return (tmp_path / "gallery.md").read_text("utf-8")

    assert "## Failures" not in page(0.5, force=False)  # 6 dB
    assert page(0.1).partition("## Partly restored")[2].count("### ") == len(shown) - 3
    assert page(-0.1).partition("## Failures")[2].count("### ") == len(shown) - 3
    assert len(list(tmp_path.glob("images/gallery/*.jpg"))) == len(shown)
    with pytest.raises(FileExistsError):
        page(0.5, force=False)
