"""The recipe of the estimator of blur fields."""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.fields import BlurField
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection.field.cepstra import CELL, LONGEST_LAG, candidate_lags
from deblur_torch.detection.field.network import MODEL, BlurFieldNet, FieldEstimate
from deblur_torch.detection.network import MotionBlurNet
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.training.recipe import Item, Show
from deblur_torch.experiments.training.recipes.field.base import FieldRecipe, augmented, unpacked
from deblur_torch.experiments.training.trainer import load_into
from deblur_torch.pipelines.pictures import draw_field

_STRIDE = MotionBlurNet.stride
_MOVING = (1.5, 3.5)
"""The lengths in pixels between which the label goes from still to moving."""


def _importance(blurred: Tensor, sharp: Tensor) -> Tensor:
    """Greater where there is detail to restore or to spoil, on the network's grid."""
    grey = sharp.mean(1, keepdim=True)
    edges = F.pad(grey.diff(dim=2).abs(), (0, 0, 0, 1)) + F.pad(grey.diff(dim=3).abs(), (0, 1))
    contrast = F.avg_pool2d(edges / 2 + (blurred - sharp).abs().mean(1, keepdim=True), _STRIDE)
    contrast = F.avg_pool2d(contrast, 3, 1, 1, count_include_pad=False)
    return 0.15 + 2 * contrast / (contrast + 0.05)


def _on_grid(field: BlurField, stride: int) -> BlurField:
    return field.map(lambda part: part[..., stride // 2 :: stride, stride // 2 :: stride])


def _error(code: Tensor, truth: BlurField) -> Tensor:
    """The distance between two streaks as a share of their length, for small differences."""
    heading, log_length = code.split([2, 1], 1)
    turn = (F.normalize(heading, dim=1, eps=0.3) - truth.heading).square().sum(1, keepdim=True) / 4
    return (turn + (log_length - truth.length.clamp_min(1).log()).square() + 0.02**2).sqrt()


def _lag_loss(logits: Tensor, truth: BlurField, importance: Tensor) -> Tensor:
    """Cross-entropy with the candidate streaks that are near the true one."""
    lags = candidate_lags(logits.dtype, logits.device).vectors
    streak, length = truth.streak.flatten(2).mT, truth.length.flatten(2).mT
    apart = length.square() + lags.square().sum(1) - 2 * (streak @ lags.T).abs()
    near = (-apart / (2 * (0.035 * length).clamp_min(0.55).square())).clamp_min(-40).softmax(2)
    weight = importance.flatten(2).mT * ((length > 4) & (length < LONGEST_LAG))
    return -(weight * near * logits.log_softmax(2)).sum(2).mean()


def estimator_losses(
    estimate: FieldEstimate, blurred: Tensor, sharp: Tensor, field: BlurField
) -> dict[str, Tensor]:
    truth, importance = _on_grid(field, _STRIDE), _importance(blurred, sharp)
    moving = ((truth.length - _MOVING[0]) / (_MOVING[1] - _MOVING[0])).clamp(0, 1)
    weight, error = importance * moving, _error(estimate.code, truth)
    bend_error = (estimate.bend - truth.bend / (truth.length + 1)).abs()
    return {
        "moving": F.binary_cross_entropy_with_logits(estimate.logit, moving, importance),
        "streak": 0.5 * (weight * (error / 0.15).log1p()).mean(),
        "rough": 0.3 * (weight * _error(estimate.first_code, truth)).mean(),
        "uncertainty": 0.1
        * (weight * (error.detach() / estimate.log_error.exp() + estimate.log_error)).mean(),
        "bend": (weight * bend_error).mean(),
        "lags": 0.08
        * _lag_loss(estimate.lag_logits, _on_grid(field, CELL), F.avg_pool2d(importance, CELL // _STRIDE)),
    }


def validate_estimator(network: BlurFieldNet, items: Sequence[Item], show: Show) -> Metrics:
    """``within_15`` is the share of moving detail whose streak has under 15 % error."""
    totals = torch.zeros(6)
    for index, (blurred, sharp, planes) in enumerate(items):
        estimate, field = network(blurred), unpacked(planes)
        truth, importance = _on_grid(field, _STRIDE), _importance(blurred, sharp)
        weight, is_found = importance * (truth.length > 4), estimate.logit > 0
        close = [
            weight * is_found * (_error(code, truth) < 0.15) for code in (estimate.code, estimate.first_code)
        ]
        still = importance * (truth.length < 1)
        totals += torch.stack(
            [part.sum() for part in (weight, *close, weight * is_found, still, still * is_found)]
        ).cpu()
        found = estimate.field((blurred.shape[-2], blurred.shape[-1]))
        show(
            index,
            {"input": blurred, "field": draw_field(blurred, found), "true field": draw_field(sharp, field)},
        )
    moving, close_enough, roughly, recalled, all_still, alarms = (totals + 1e-9).tolist()
    return {
        "within_15": close_enough / moving,
        "rough_within_15": roughly / moving,
        "recall": recalled / moving,
        "false_alarms": alarms / all_still,
    }


class Estimator(FieldRecipe):
    """Fits the network to true fields. Its trunk starts as the shipped detector."""

    def __init__(self) -> None:
        self.network = BlurFieldNet()
        load_into(self.network.trunk, "detector", None)
        super().__init__({MODEL: self.network}, CELL)

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        blurred, sharp, field = augmented(rng, items, augment)
        return estimator_losses(self.network(blurred), blurred, sharp, unpacked(field))

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        return validate_estimator(self.network, items, show)
