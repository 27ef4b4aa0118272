"""Train the outline network on composites."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection.outline.network import OutlineNet, outline_evidence
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.outlined import outlined_scene
from deblur_torch.experiments.scenes.pool import Scene
from deblur_torch.experiments.training.networks import MaskTraining
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.rotation import rotate


def _scene(rng: RandomSource, library: Library, size: int) -> Scene:
    photo, kernel, mask, alpha = outlined_scene(rng, library, size * 5 // 4)
    length, angle = equivalent_streak(kernel)
    turned = rotate(torch.cat([outline_evidence(photo, kernel, mask), alpha], 1), -angle, (size, size))
    return turned[:, :-1], length, turned[:, -1:].clamp(0, 1)


def _mirrored(rng: RandomSource, scene: Scene) -> Scene:
    evidence, length, alpha = scene
    dims = [dim for dim in (-1, -2) if rng.chance(0.5)]
    if rng.chance(0.4):
        evidence = evidence[:, [2, 1, 0, 5, 4, 3, 6, 7]]
    return evidence.flip(dims), length, alpha.flip(dims)


def _losses(logits: Tensor, alpha: Tensor) -> dict[str, Tensor]:
    return {"outline": 5 * F.binary_cross_entropy_with_logits(logits, alpha)}


train_outline = MaskTraining("outline", OutlineNet, _scene, _mirrored, _losses).train
