import torch

from deblur_torch.deconvolution import deconvolve
from deblur_torch.degradation import motion_kernel
from deblur_torch.ops import convolve
from deblur_torch.pipelines.object_echoes import free_of_echoes


def test_only_the_part_that_did_not_move_is_held_back():
    sharp, kernel = 0.2 + 0.6 * (torch.arange(160) > 80).expand(1, 1, 200, 160), motion_kernel(12, 0)
    half_moved = torch.cat([convolve(sharp, kernel)[..., :100, :], sharp[..., 100:, :]], 2)
    kept = free_of_echoes(deconvolve(half_moved, kernel, 0.005), kernel, confidence=1)
    assert kept[..., :40, 60:100].min() > 0.95
    assert kept[..., 130:, 60:100].max() < 0.05
