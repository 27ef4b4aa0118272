"""Random blur fields of a moving camera and of bodies with limbs and wheels."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.experiments.scenes.dice import Dice
from deblur_torch.experiments.scenes.flows import body_flow, camera_flow, heading, offsets_from, turned


def _bent(dice: Dice, streak: Tensor, chance: float) -> BlurField:
    """With this chance the paths curve and change speed, all alike."""
    amount = dice.uniform(0.02, 0.09) if dice.chance(chance) else 0.008
    return BlurField.of(streak, dice.gauss(0, amount) * streak + dice.gauss(0, amount) * turned(streak))


def camera_field(dice: Dice, shape: Sequence[int], length: float) -> BlurField:
    """A pan with a little roll, zoom and perspective, or now and then one of those alone."""
    if dice.chance(0.25):
        return _bent(dice, camera_flow(dice, shape, 0.8 * length), 0.3)
    place = offsets_from(shape, (shape[1] / 2, shape[0] / 2)) / 256
    warp = torch.einsum("ij,bjhw->bihw", dice.normal(2, 2), place) * dice.log_uniform(0.02, 0.35)
    return _bent(dice, length * (heading(dice, level=0.35) + warp), 0.45)


def body_field(dice: Dice, alpha: Tensor, length: float) -> BlurField:
    """A rigid thing, or a body that turns and bends, with parts that swing or spin on their own."""
    shape = alpha.shape[-2:]
    if dice.chance(0.25):
        return _bent(dice, (length * heading(dice)).expand(1, 2, *shape), 0.2)
    streak = body_flow(dice, alpha, length, dice.uniform(0.1, 0.7) if dice.chance(0.25) else 0)
    extent = math.sqrt(float(alpha.sum()) + 1)
    for _ in range(dice.choice([0, 0, 1, 2, 3])):
        index = int(torch.multinomial(alpha[0, 0, ::4, ::4].flatten() + 1e-6, 1, generator=dice.generator))
        row, column = divmod(index, -(-shape[1] // 4))
        place = offsets_from(shape, (4 * column, 4 * row)) / (extent * dice.uniform(0.15, 0.45))
        own = turned(place) * dice.gauss(0, 1) if dice.chance(0.4) else 0.5 * dice.normal(1, 2, 1, 1)
        streak = streak + length * own * torch.exp(
            -(place.square().sum(1, keepdim=True) ** dice.choice([1, 2]))
        )
    fastest = 1.8 * length / (streak.square().sum(1, keepdim=True).sqrt() + 1e-6)
    return _bent(dice, streak * fastest.clamp(max=1), 0.3)
