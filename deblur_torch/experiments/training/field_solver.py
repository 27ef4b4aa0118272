"""Train the solver for blur fields, on true fields and on the estimator's."""

from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.field.network import MODEL, MULTIPLE, FieldSolver
from deblur_torch.degradation.fields import BlurField, streak_from
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection.field.default import estimate_blur_field
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.framework import Metrics, Run, Schedule
from deblur_torch.experiments.scenes.moving import Material, moving_scene
from deblur_torch.experiments.scenes.pool import Scene
from deblur_torch.experiments.training.field_scenes import FieldTraining, mirrored, packed, unpacked
from deblur_torch.experiments.training.networks import Scenes
from deblur_torch.metrics.fidelity import psnr

_MARGIN = 56
_KINDS = {"footage": 17, "filmed": 19, "objects": 28, "camera": 30, "shake": 3, "defocus": 2, "sharp": 1}
_SHOWN_SCENES = 6


def _between(estimate: BlurField, truth: BlurField, share: float) -> BlurField:
    """A field that is ``share`` of the way from the estimate to the truth, and knows it."""
    if share == 0:
        return estimate
    heading = torch.lerp(estimate.heading * estimate.length, truth.heading * truth.length, share)
    return BlurField(
        streak_from(heading, torch.lerp(estimate.length, truth.length, share)),
        torch.lerp(estimate.bend, truth.bend, share),
        (1 - share) * estimate.uncertainty,
    )


def solver_crop(rng: RandomSource, scene: Scene, side: int, estimated: float = 0.55) -> Scene:
    """The photo and where it is valid, with their margin, the truth, and the field to solve with.

    With the chance ``estimated`` that is the estimate. Else it is the true field, or lies between the two.
    """
    blurred, sharp, truth, estimate = scene
    damage = F.avg_pool2d((blurred - sharp).square().mean(1, keepdim=True), 8).sqrt()
    interest = F.avg_pool2d(
        (damage + 0.002) * (F.avg_pool2d(unpacked(estimate.detach()).length, 8) > 2), side // 8, 1
    )
    cell = int(torch.multinomial(interest.flatten().cpu().square() + 1e-9, 1, generator=rng.generator))
    top, left = (
        min(max(8 * place + rng.randint(-8, 8), 0), full - side)
        for place, full in zip(divmod(cell, interest.shape[-1]), blurred.shape[-2:], strict=True)
    )
    inner = (..., slice(top, top + side), slice(left, left + side))
    outer = (..., slice(top, top + side + 2 * _MARGIN), slice(left, left + side + 2 * _MARGIN))
    photo = F.pad(blurred, [_MARGIN] * 4, "replicate")[outer]
    valid = F.pad(torch.ones_like(blurred), [_MARGIN] * 4)[outer]
    share = 0 if rng.chance(estimated) else min(rng.uniform(0, 1.6), 1)
    field = _between(unpacked(estimate[inner]), unpacked(truth[inner]), share)
    photo, valid, target, planes = mirrored(rng, (photo, valid, sharp[inner], packed(field)))
    return photo, valid[:, :1], target, planes


def check_crop(crop: int, size: int) -> None:
    if crop % MULTIPLE or size % MULTIPLE or not 0 < crop <= size:
        raise ValueError(f"crop and scenes.size must be multiples of {MULTIPLE}, and the crop no larger")


def solver_losses(
    network: FieldSolver, photo: Tensor, valid: Tensor, sharp: Tensor, field: Tensor
) -> dict[str, Tensor]:
    """The root mean square errors on a batch from ``solver_crop``.

    A false colour adds little to the plain error but is seen at once, most of all in the dark.
    """

    def size(error: Tensor) -> Tensor:
        return 10 * (error.square().mean((1, 2, 3)) + 1e-5).sqrt().mean()

    *earlier, last = (estimate - sharp for estimate in network(photo, valid, unpacked(field), _MARGIN))
    return {
        "error": size(last),
        "colour": size((last - last.mean(1, keepdim=True)) * 0.4 / (sharp.mean(1, keepdim=True) + 0.15)),
        "earlier_steps": 0.15 * torch.stack([size(error) for error in earlier]).mean(),
    }


def validate_solver(
    run: Run, network: FieldSolver, estimated: Callable[[Tensor], BlurField], checks: list[Scene], step: int
) -> Metrics:
    """The gains in dB where the streak is over 4 pixels."""
    gains = []
    for index, (blurred, sharp, planes, *_) in enumerate(checks):
        truth = unpacked(planes)
        if (mask := truth.length > 4).float().mean() <= 0.05:
            continue
        photo, valid = F.pad(blurred, [8] * 4, "replicate"), F.pad(torch.ones_like(blurred[:, :1]), [8] * 4)
        results = [network(photo, valid, field, 8)[-1].clamp(0, 1) for field in (estimated(blurred), truth)]
        gains.append(torch.cat([psnr(one, sharp, mask) - psnr(blurred, sharp, mask) for one in results]))
        if index < _SHOWN_SCENES:
            pictures = {
                "input": blurred,
                "restoration": results[0],
                "by the true field": results[1],
                "truth": sharp,
            }
            run.board.images(f"Scene {index + 1}", pictures, step)
    gain, with_truth = torch.stack(gains).mean(0).tolist() if gains else (0.0, 0.0)
    return {"gain": gain, "gain_with_true_field": with_truth}


def train_field_solver(
    run: Run,
    data: Dataset,
    schedule: Schedule,
    scenes: Scenes,
    crop: int,
    estimator_weights: str | None,
    start_from: str | None,
) -> Metrics:
    """Fit the network to crops of ``crop`` pixels.

    ``estimator_weights`` is read again whenever it changes, so it may belong to a run that is under way.
    """
    check_crop(crop, scenes.size)
    torch.manual_seed(run.seed)
    network = FieldSolver()

    @torch.no_grad()
    def estimated(blurred: Tensor) -> BlurField:
        return estimate_blur_field(blurred, weights=estimator_weights)

    def scene(rng: RandomSource, material: Material) -> Scene:
        kind = rng.choices(list(_KINDS), list(_KINDS.values()))[0]
        blurred, sharp, field = moving_scene(rng, material, (scenes.size, scenes.size), kind)
        return blurred, sharp, packed(field), packed(estimated(blurred))

    losses, validate = partial(solver_losses, network), partial(validate_solver, run, network, estimated)
    training = FieldTraining({MODEL: network}, scene, partial(solver_crop, side=crop), losses, validate)
    return training.run(run, data, schedule, scenes, {MODEL: start_from} if start_from else {})
