import pytest
import torch
from torch.nn import functional as F

from deblur_torch.cli.findings import describe
from deblur_torch.pipelines.result import Region, Restoration


@pytest.mark.parametrize(
    ("margin", "start"), [(0, "whole frame, 30x20:"), (4, "camera shake, 30x20 at (4, 4):")]
)
def test_only_what_fills_the_frame_is_called_the_whole_frame(margin, start):
    mask = F.pad(torch.ones(1, 1, 20, 30), [margin] * 4)
    region = Region(mask > 0, torch.ones(1, 1, 1, 1), True, "undone")
    assert describe(Restoration(mask, mask, mask, [region], ["camera"]))[0].strip().startswith(start)
