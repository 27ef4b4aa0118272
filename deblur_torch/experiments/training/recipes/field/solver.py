"""The recipe of the solver for blur fields."""

from collections.abc import Callable, Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.field.network import MODEL, MULTIPLE, FieldSolver
from deblur_torch.degradation.fields import BlurField, streak_from
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection.field.default import estimate_blur_field
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Show, joined
from deblur_torch.experiments.training.recipes.field.base import FieldRecipe, packed, unpacked
from deblur_torch.metrics.fidelity import psnr

_MARGIN = 32
_TOLERATED = 0.014**2
"""Added to the squared error, so that crops which are nearly right do not outweigh the others."""
_BENT = 0.4
"""The chance that the bend is roughly known, as it is where the model has a kernel for the frame."""


def _between(estimate: BlurField, truth: BlurField, share: float) -> BlurField:
    """A field ``share`` of the way from the estimate to the truth, with that much less uncertainty."""
    if share == 0:
        return estimate
    heading = torch.lerp(estimate.heading * estimate.length, truth.heading * truth.length, share)
    return BlurField(
        streak_from(heading, torch.lerp(estimate.length, truth.length, share)),
        torch.lerp(estimate.bend, truth.bend, share),
        (1 - share) * estimate.uncertainty,
    )


def solver_crop(rng: RandomSource, item: Item, augment: Augmentation, side: int, estimated: float) -> Item:
    """The photo and where it is valid, with their margin, the truth, and the field to solve with.

    With the chance ``estimated`` that is the estimate. Else it is the true field, or lies between the two.
    """
    blurred, sharp, truth, estimate = item[0].float(), item[1].float(), *item[2:]
    if side % MULTIPLE or not 0 < side <= blurred.shape[-1]:
        raise ValueError(f"crop must be a multiple of {MULTIPLE} and at most scenes.size, got {side}")
    damage = F.avg_pool2d((blurred - sharp).square().mean(1, keepdim=True), 8).sqrt()
    interest = F.avg_pool2d(
        (damage + 0.002) * (unpacked(estimate.detach()[..., 4::8, 4::8]).length > 2), side // 8, 1
    )
    cell = int(torch.multinomial(interest.flatten().cpu().square() + 1e-9, 1, generator=rng.generator))
    top, left = (
        min(max(8 * place + rng.randint(-8, 8), 0), full - side)
        for place, full in zip(divmod(cell, interest.shape[-1]), blurred.shape[-2:], strict=True)
    )
    inner = (..., slice(top, top + side), slice(left, left + side))
    outer = (..., slice(top, top + side + 2 * _MARGIN), slice(left, left + side + 2 * _MARGIN))
    photo = F.pad(blurred, [_MARGIN] * 4, "replicate")[outer]
    valid = F.pad(torch.ones_like(blurred[:, :1]), [_MARGIN] * 4)[outer]
    share = 0 if rng.chance(estimated) else min(rng.uniform(0, 1.6), 1)
    known = unpacked(truth[inner].float())
    field = _between(unpacked(estimate[inner].float()), known, share)
    if rng.chance(_BENT):
        field = field._replace(bend=torch.lerp(field.bend, known.bend, rng.uniform(0.3, 1.2)))
    view = augment.draw(rng)
    return view.picture(photo), view.map(valid), view.picture(sharp[inner]), view.field(packed(field))


def solver_losses(
    network: FieldSolver, photo: Tensor, valid: Tensor, sharp: Tensor, field: Tensor
) -> dict[str, Tensor]:
    """The logs of the squared errors on a batch from ``solver_crop``, so that dark scenes count too.

    A false colour adds little to the plain error but is seen at once, most of all in the dark.
    """

    def size(estimate: Tensor) -> Tensor:
        error = estimate - sharp
        colour = (error - error.mean(1, keepdim=True)) * 0.5 / (sharp.mean(1, keepdim=True) + 0.15)
        return 0.2 * ((error.square() + colour.square()).mean((1, 2, 3)) / _TOLERATED).log1p().mean()

    *earlier, last = map(size, network(photo, valid, unpacked(field), _MARGIN))
    return {"error": last, "earlier_steps": 0.1 * torch.stack(earlier).mean()}


def validate_solver(
    network: FieldSolver, estimated: Callable[[Tensor], BlurField], items: Sequence[Item], show: Show
) -> Metrics:
    """The gains in dB where the streak is over 4 pixels."""
    gains = []
    for index, item in enumerate(items):
        blurred, sharp, planes = (part.float() for part in item[:3])
        truth = unpacked(planes)
        if (mask := truth.length > 4).float().mean() <= 0.05:
            continue
        photo, valid = F.pad(blurred, [8] * 4, "replicate"), F.pad(torch.ones_like(blurred[:, :1]), [8] * 4)
        results = [network(photo, valid, field, 8)[-1].clamp(0, 1) for field in (estimated(blurred), truth)]
        gains.append(torch.cat([psnr(one, sharp, mask) - psnr(blurred, sharp, mask) for one in results]))
        show(
            index,
            {"input": blurred, "restoration": results[0], "by the true field": results[1], "truth": sharp},
        )
    gain, with_truth = torch.stack(gains).mean(0).tolist() if gains else (0.0, 0.0)
    return {"gain": gain, "gain_with_true_field": with_truth}


class Solver(FieldRecipe):
    """Fits the network to crops of ``crop`` pixels, with true fields and with the estimator's.

    ``estimator_weights`` is read again whenever it changes, so it may belong to a run that is under way.
    """

    def __init__(self, crop: int, estimator_weights: str | None) -> None:
        self.network, self.crop, self.estimator_weights = FieldSolver(), crop, estimator_weights
        super().__init__({MODEL: self.network}, MULTIPLE)

    @torch.no_grad()
    def _estimated(self, blurred: Tensor) -> BlurField:
        return estimate_blur_field(blurred, weights=self.estimator_weights)

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        (item,) = super().items(rng, scene)
        return [tuple(part.half() for part in (*item, packed(self._estimated(item[0]))))]

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        crops = [solver_crop(rng, item, augment, self.crop, estimated=0.7) for item in items]
        return solver_losses(self.network, *joined(crops))

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        return validate_solver(self.network, self._estimated, items, show)
