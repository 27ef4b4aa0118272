"""Camera shake with rotation, so that the blur differs across the frame."""

import math

import torch
from torch import Tensor

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.ops.sampling import sample_at

_MOST_INSTANTS = 64


def rotating_shake(rng: RandomSource, light: Tensor, length: float, roll: float) -> Tensor:
    """The mean of a (1, C, H, W) scene along a smooth random path, which is centred on the scene's own pose.

    ``length`` is the extent of the shift in pixels, and ``roll`` that of the turn, in pixels at the corners.
    See Whyte, Sivic, Zisserman and Ponce, "Non-uniform deblurring for shaken images".
    """
    time = torch.linspace(0, 1, min(round(2 * length) + 4, _MOST_INSTANTS)).unsqueeze(1)
    orders = torch.arange(1.0, 5.0)
    waves = (math.pi * orders * time + 0.4 * rng.normal(1, 4)).cos() / orders ** rng.uniform(1.2, 2.5)
    shift, turn = (waves - waves.mean(0)).matmul(rng.normal(4, 3)).split(2, 1)
    shift, turn = (
        shift * length / (shift.amax(0) - shift.amin(0)).norm(),
        turn * roll / (turn.max() - turn.min()),
    )
    height, width = light.shape[-2:]
    y, x = torch.meshgrid(torch.arange(height) - height / 2, torch.arange(width) - width / 2, indexing="ij")
    tangent = torch.stack([-y, x])[None] / math.hypot(height / 2, width / 2)
    instants = (
        sample_at(light, tangent * angle + move.view(1, 2, 1, 1))
        for move, angle in zip(shift, turn, strict=True)
    )
    return sum(instants, torch.zeros_like(light)) / len(time)
