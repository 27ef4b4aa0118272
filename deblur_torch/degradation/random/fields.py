"""Random blur fields of a moving camera and of bodies with limbs and wheels."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.degradation.random.flows import camera_flow, heading, object_flow, offsets_from, turned
from deblur_torch.degradation.random.source import RandomSource, Seed


def _bent(rng: RandomSource, streak: Tensor, chance: float) -> BlurField:
    """With this chance the paths curve and change speed, all alike."""
    amount = rng.uniform(0.02, 0.09) if rng.chance(chance) else 0.008
    return BlurField.of(streak, rng.gauss(0, amount) * streak + rng.gauss(0, amount) * turned(streak))


def _check_length(length: float) -> None:
    if not 0 <= length < math.inf:
        raise ValueError(f"length must be zero or more pixels, got {length}")


def random_camera_field(shape: Sequence[int], length: float, *, generator: Seed = None) -> BlurField:
    """Draw the blur field of a moving camera.

    Three times in four it is a pan with a small affine part (roll, zoom and shear). Else it is a pan with
    parallax, a zoom or a roll. The paths may curve and change speed.

    Args:
        shape: ends in the image's height and width.
        length: the typical streak, in pixels from end to end.
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        A field of batch size 1, in float32 on the CPU, for ``apply_blur_field``.

    Examples:
        >>> random_camera_field((24, 32), 6, generator=torch.Generator().manual_seed(0)).streak.shape
        torch.Size([1, 2, 24, 32])
    """
    _check_length(length)
    rng, shape = RandomSource.of(generator), shape[-2:]
    if rng.chance(0.25):
        return _bent(rng, camera_flow(rng, shape, 0.8 * length), 0.3)
    place = offsets_from(shape, (shape[1] / 2, shape[0] / 2)) / 256
    warp = torch.einsum("ij,bjhw->bihw", rng.normal(2, 2), place) * rng.log_uniform(0.02, 0.35)
    return _bent(rng, length * (heading(rng, level=0.35) + warp), 0.45)


def random_object_field(alpha: Tensor, length: float, *, generator: Seed = None) -> BlurField:
    """Draw the blur field of a moving object.

    One time in four it is a translation. Else the object also turns and bends, and up to three of its parts
    swing or spin on their own, as limbs and wheels do. No streak is longer than ``1.8 length``.

    Args:
        alpha: (1, 1, H, W) in [0, 1], the object's opacity. No gradients reach it.
        length: the typical streak, in pixels from end to end.
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        A field of batch size 1, in float32 on the CPU. It covers the frame: blur the object's layer with it.
    """
    _check_length(length)
    if alpha.ndim != 4 or alpha.shape[:2] != (1, 1):
        raise ValueError(f"alpha must have shape (1, 1, H, W), got {tuple(alpha.shape)}")
    rng, alpha, shape = RandomSource.of(generator), alpha.detach().cpu().float(), alpha.shape[-2:]
    if rng.chance(0.25):
        return _bent(rng, (length * heading(rng)).expand(1, 2, *shape), 0.2)
    streak = object_flow(rng, alpha, length, rng.uniform(0.1, 0.7) if rng.chance(0.25) else 0)
    extent = math.sqrt(float(alpha.sum()) + 1)
    for _ in range(rng.choice([0, 0, 1, 2, 3])):
        index = int(torch.multinomial(alpha[0, 0, ::4, ::4].flatten() + 1e-6, 1, generator=rng.generator))
        row, column = divmod(index, -(-shape[1] // 4))
        place = offsets_from(shape, (4 * column, 4 * row)) / (extent * rng.uniform(0.15, 0.45))
        own = turned(place) * rng.gauss(0, 1) if rng.chance(0.4) else 0.5 * rng.normal(1, 2, 1, 1)
        streak = streak + length * own * torch.exp(
            -(place.square().sum(1, keepdim=True) ** rng.choice([1, 2]))
        )
    fastest = 1.8 * length / (streak.square().sum(1, keepdim=True).sqrt() + 1e-6)
    return _bent(rng, streak * fastest.clamp(max=1), 0.3)
