"""How much detail a photo has in each direction: the evidence for motion blur."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.colour import to_grey
from deblur_torch.ops.constants import cached_constant
from deblur_torch.ops.padding import pad
from deblur_torch.ops.pooling import block_mean

_DIRECTIONS = 8
_FAINTEST = 0.003
FEATURES = 10 * (_DIRECTIONS + 3)


@cached_constant
def _filter_bank(dtype: torch.dtype, device: torch.device) -> Tensor:
    """First and second derivatives of an elongated Gaussian in each direction, (16, 1, 7, 7)."""
    x = torch.arange(7, dtype=dtype, device=device) - 3
    y = x.unsqueeze(1)
    angles = torch.arange(_DIRECTIONS, dtype=dtype, device=device).view(-1, 1, 1) * (torch.pi / _DIRECTIONS)
    along, across = (x * angles.cos() + y * angles.sin()) / 0.75, (y * angles.cos() - x * angles.sin()) / 1.3
    window = torch.exp(-(along.square() + across.square()) / 2)
    window = window / window.sum((1, 2), keepdim=True)
    bank = torch.cat(
        [along * window, (along.square() - (along.square() * window).sum((1, 2), keepdim=True)) * window]
    )
    return (bank / (bank.norm(dim=(1, 2), keepdim=True) * _FAINTEST)).unsqueeze(1)


def _energy(grey: Tensor, bank: Tensor, stride: int) -> Tensor:
    return F.conv2d(pad(grey, 3), bank, stride=stride).square()


def oriented_energy(image: Tensor) -> Tensor:
    """(B, FEATURES, H / 4, W / 4) log energies, for sides that are multiples of 4.

    Five bands over three octaves are each seen through a narrow and a wide window. Each gives its eight
    directions relative to their mean, then that mean, their least and their greatest. Blur multiplies energy,
    so these differences do not depend on contrast; motion empties one direction, and defocus all of them.
    """
    grey = to_grey(image)
    half = block_mean(grey, 2)
    bank = _filter_bank(grey.dtype, grey.device).to(memory_format=torch.channels_last)
    coarse = torch.add(*_energy(F.avg_pool2d(half, 2), bank, 1).chunk(2, 1))
    fine = [F.avg_pool2d(_energy(planes, bank, stride), 2) for planes, stride in ((grey, 2), (half, 1))]
    narrow = torch.cat([*fine, coarse], 1)
    wide = F.avg_pool2d(
        F.avg_pool2d(narrow, (1, 5), 1, (0, 2), False, False), (5, 1), 1, (2, 0), False, False
    )
    levels = (torch.cat([narrow, wide], 1) + 1).log().permute(0, 2, 3, 1).unflatten(-1, (-1, _DIRECTIONS))
    mean = levels.mean(-1, keepdim=True)
    relative = levels - mean
    parts = [relative, mean / 2 - 2, relative.amin(-1, keepdim=True) + 1, relative.amax(-1, keepdim=True) - 1]
    return torch.cat([part.flatten(-2) for part in parts], -1).permute(0, 3, 1, 2)
