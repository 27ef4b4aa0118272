"""Train the motion-blur detector on composites."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection.network import MotionBlurNet
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.pool import Scene
from deblur_torch.experiments.scenes.varied import varied_scene
from deblur_torch.experiments.training.networks import MaskTraining


def _scene(rng: RandomSource, library: Library, size: int) -> Scene:
    image, labels = varied_scene(rng, library, size)
    return image.contiguous(), F.avg_pool2d(labels, MotionBlurNet.stride, ceil_mode=True)


def _mirrored(rng: RandomSource, scene: Scene) -> Scene:
    """A random one of the eight symmetries of the square, and sometimes other colours or none."""
    image, labels = scene
    cosine_sign = sine_sign = 1
    for dim in (-1, -2):
        if rng.chance(0.5):
            image, labels, sine_sign = image.flip(dim), labels.flip(dim), -sine_sign
    if rng.chance(0.08):  # seldom, since pans are mostly level and planks upright
        image, labels, cosine_sign = image.mT, labels.mT, -1
    if rng.chance(0.3):
        image = image[:, rng.sample(range(3), 3)]
    elif rng.chance(0.1):
        image = image.mean(1, keepdim=True).expand_as(image)
    return image, labels * torch.tensor([1, cosine_sign, sine_sign, 1]).view(4, 1, 1)


def _losses(output: Tensor, labels: Tensor) -> dict[str, Tensor]:
    logit, moving = output[:, 0], labels[:, 0]
    probability = logit.sigmoid()
    overlap = (probability * moving).sum((1, 2))
    slack = 0.01 * moving[0].numel()
    soft_iou = (overlap + slack) / ((probability + moving).sum((1, 2)) - overlap + slack)
    measurable = (moving > 0.99) & (labels[:, 3] > 0)
    motion_error = F.smooth_l1_loss(output[:, 1:], labels[:, 1:], reduction="none", beta=0.3).sum(1)
    return {
        "mask": F.binary_cross_entropy_with_logits(logit, moving),
        "overlap": 0.5 * (1 - soft_iou.mean()),
        "motion": 0.5 * (motion_error * measurable).mean(),
    }


train_detector = MaskTraining("detector", MotionBlurNet, _scene, _mirrored, _losses).train
