"""From a coarse kernel to a fine one."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from torch import Tensor

from deblur_torch.deconvolution.half_quadratic import crop
from deblur_torch.estimation.blind.level import Level, Round
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.support import delta, drop_specks, normalise, recentre, size_at
from deblur_torch.ops import Callback, Iteration


class Descent(NamedTuple):
    """What the user may set."""

    rounds: int
    edge_weight: float
    sparsity: float
    callback: Callback | None


def rounds_at(size: int, scale: float, settings: Descent) -> list[Round]:
    """At every scale the L0 weight and the kernel's sparsity start high and fall.

    A high weight leaves a few strong edges, which pull the kernel away from a delta but make it too thick.
    At the finest scales the weight falls much further, and the kernel settles on the photo's detail.
    Sparsity first removes the copies that parallel edges leave, and then lets faint trails grow back; a long
    shake is faint all along, so it gets less.
    """
    fineness = max(0.0, 2 * scale - 1)
    first = settings.edge_weight * (max(size * scale, 4) / 16) ** -0.3 * 0.38**fineness
    fall = 0.4 * 0.1**fineness
    count = settings.rounds + 2 if scale == 1 else math.ceil(settings.rounds * (1 - 0.7 * fineness))
    steps = round(10 + 16 * fineness)
    whitening, ridge = 0.55 + 0.25 * fineness, 0.12 * 0.1**fineness
    sparsity = settings.sparsity * (1 + fineness) * (max(size, 31) / 31) ** -0.6
    progress = [turn / max(count - 1, 1) for turn in range(count)]
    return [Round(first * fall**t, whitening, ridge, sparsity * (1.35 - 0.55 * t), steps) for t in progress]


def descend(
    observation: Observation,
    size: int,
    scales: Sequence[float],
    settings: Descent,
    stage: str,
    kernel: Tensor | None = None,
    peak: Tensor | None = None,
) -> Tensor:
    """The kernel at the last of ``scales``, starting from ``kernel`` at the first, or from a delta.

    ``size`` is the kernel's at scale 1. At coarser scales, taps are cut at ``peak / scale``, (B, 1, 1, 1).
    That keeps a long, faint path from collapsing into a spot.
    """
    kernel = delta(1, observation.grey) if kernel is None else kernel
    contrast = observation.contrast(min(0.25, 8 / size))
    plans = [rounds_at(size, scale, settings) for scale in scales]
    done, total = 0, sum(map(len, plans))
    for scale, previous, plan in zip(scales, [scales[0], *scales], plans, strict=False):
        small = observation.shrunk(scale)
        level = Level(small, size_at(size, scale), contrast)
        kernel = recentre(kernel, size_at(size, scale), scale / previous)
        for turn in plan:
            kernel, done = level.refine(kernel, turn), done + 1
            if peak is not None and scale < 1:
                kernel = normalise(kernel.minimum(peak / scale))
            if settings.callback:
                settings.callback(Iteration(stage, done, total, crop(level.latent, small.grey.shape), kernel))
        kernel = drop_specks(kernel)
    return kernel
