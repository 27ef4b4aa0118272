"""Fit the network behind ``blur_score``."""

from functools import partial
from itertools import count

import torch
from torch import Generator, Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.kernels import disk_kernel, gaussian_kernel, shake_kernel
from deblur_torch.degradation.random.kernels import random_streak
from deblur_torch.degradation.random.night import random_night_scene
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Run, Schedule, column, evaluate, fit
from deblur_torch.experiments.scenes.pages import random_page
from deblur_torch.metrics.blur_width import (
    DIRECTIONS,
    MODEL,
    SMALLEST_SIDE,
    BlurWidthNetwork,
    difference_statistics,
    overall_width,
)
from deblur_torch.metrics.correlations import srcc
from deblur_torch.ops import convolve, to_encoded, to_grey, to_linear
from deblur_torch.ops.pyramid import rescale
from deblur_torch.weights.networks import trained_network

_SHARP_WIDTH = 0.5
_WIDEST = 16.0
_KINDS = {"photo": 32, "page": 5, "night": 3, "small": 60}
_MARGIN = 8
_VALIDATION_SHARE = 10
_STATISTICS_A_STEP = 256
_JITTER = 0.01
_AGREEMENT = 0.35
"""A teacher is right where its log widths are this near the truth."""


def _random_shake(rng: RandomSource) -> Tensor:
    return shake_kernel(2 * rng.randint(2, 20) + 1, generator=rng.generator)


def _random_kernel(rng: RandomSource) -> Tensor:
    kinds = [
        lambda: torch.ones(1, 1, 1, 1),
        lambda: gaussian_kernel(rng.log_uniform(0.35, _WIDEST)),
        lambda: disk_kernel(rng.log_uniform(0.8, 20)),
        lambda: random_streak(rng.log_uniform(2, 60), irregular=0.2, generator=rng).kernel,
        lambda: _random_shake(rng),
    ]
    return rng.choices(kinds, [1, 5, 1.5, 3, 1.2])[0]()


def _log_widths(kernel: Tensor) -> Tensor:
    """The log deviation (1, 4) along each direction of a centred kernel, joined to a sharp photo's own."""
    offsets = torch.arange(kernel.shape[-1]) - kernel.shape[-1] // 2
    variances = [
        (kernel * (x * offsets + y * offsets[:, None]).square()).sum() / (x * x + y * y)
        for x, y in DIRECTIONS
    ]
    return (torch.stack(variances)[None] + _SHARP_WIDTH**2).log() / 2


def _small(rng: RandomSource, photo: Tensor) -> tuple[Tensor, Tensor]:
    """The more detailed of two small crops, with a margin, and a blur that such a crop can show."""
    side = round(rng.log_uniform(SMALLEST_SIDE - 4, 110))
    shape = [round(side * rng.choice([1, 1, rng.uniform(1, 1.5)])) + 2 * _MARGIN for _ in range(2)]
    least = max(wanted / full for wanted, full in zip(shape, photo.shape[-2:], strict=True))
    photo = rescale(photo, 1.01 * least if least > 0.99 else rng.log_uniform(1.01 * least, 1))
    crops = []
    for _ in range(2):
        top, left = (rng.randint(0, full - own) for own, full in zip(shape, photo.shape[-2:], strict=True))
        crops.append(photo[..., top : top + shape[0], left : left + shape[1]])
    kernels = (_random_kernel(rng) for _ in count())
    kernel = next(
        one for one in kernels if overall_width(_log_widths(one)) < side / 9 and one.shape[-1] < side
    )
    return max(crops, key=lambda crop: float(crop.std())), kernel


def _degrade(sample: Sample, generator: Generator, only_photos: bool) -> Sample:
    rng = RandomSource(generator.initial_seed())
    photo, kernel = to_grey(sample["sharp"]), _random_kernel(rng)
    for dim in (2, 3):
        side = round(photo.shape[dim] * rng.uniform(0.5, 1))
        photo = photo.narrow(dim, rng.randint(0, photo.shape[dim] - side), side)
    kind = "photo" if only_photos else rng.choices(list(_KINDS), list(_KINDS.values()))[0]
    if kind == "small":
        photo, kernel = _small(rng, photo)
    elif kind != "photo":  # these are mostly sharp or shaken
        kernel = rng.choices([kernel, torch.ones(1, 1, 1, 1), _random_shake(rng)], [4, 2, 4])[0]
        photo = to_grey(random_page(rng, photo.shape[-2:])) if kind == "page" else photo
    if kind == "night" or rng.chance(0.3):
        light = random_night_scene(to_linear(photo), generator=rng) if kind == "night" else to_linear(photo)
        photo = to_encoded(convolve(light, kernel).clamp(0, 1))
    else:
        photo = convolve(photo, kernel)
    photo = F.pad(photo, [-_MARGIN] * 4) if kind == "small" else photo
    contrast, log_widths = rng.choice([1, 1, rng.uniform(0.3, 1.2)]), _log_widths(kernel)
    if rng.chance(0.02):
        contrast, log_widths = 0, torch.full_like(log_widths, _WIDEST).log()
    noise = rng.choice([0, rng.log_uniform(0.001, 0.08), rng.uniform(0, 0.05)])
    photo = torch.lerp(photo.mean(), photo, contrast) + noise * rng.normal(*photo.shape)
    quality = rng.randint(60, 98) if rng.chance(0.25) else None
    return sample.adding(blurred=quantise(photo.expand(1, 3, -1, -1), quality), log_widths=log_widths)


def _measure(batch: Batch) -> Outcome:
    statistics = difference_statistics(batch["blurred"]).flatten(1)
    return Outcome({"statistics": statistics, "log_widths": batch["log_widths"]}, {"input": batch["blurred"]})


def fit_blur_score(
    run: Run, data: Dataset, draws: int, schedule: Schedule, teacher: str | None = None
) -> Metrics:
    """Degrade each photo ``draws`` times, and regress the log of the blur's width along four directions.

    With ``teacher``, the weights of such a run, pages of print, night scenes and small crops join the photos.
    The fit then starts from the teacher and copies it wherever it is right, since fitting all of them afresh
    ranks photos worse.
    """
    rows = evaluate(
        run, data.crossed(draw=range(draws)), _measure, partial(_degrade, only_photos=teacher is None)
    )
    wanted = column(rows, "log_widths").float().to(run.device)
    statistics = column(rows, "statistics").view(*wanted.shape, -1).to(wanted)
    # Rows come photo by photo, so the first of them hold photos that are never trained on.
    held_out = max(1, len(rows) // _VALIDATION_SHARE)
    torch.manual_seed(run.seed)
    network = BlurWidthNetwork()
    if teacher is not None:
        taught = trained_network(BlurWidthNetwork, MODEL, teacher, statistics)
        network.load_state_dict(taught.state_dict())
        is_right = (taught(statistics) - wanted).abs().amax(1, keepdim=True) < _AGREEMENT

    def loss(generator: Generator) -> Tensor:
        chosen = torch.randint(
            min(held_out, len(rows) - 1), len(rows), (_STATISTICS_A_STEP,), generator=generator
        )
        jitter = _JITTER * torch.randn(_STATISTICS_A_STEP, *statistics.shape[1:], generator=generator)
        if teacher is None:
            return F.smooth_l1_loss(network(statistics[chosen] + jitter.to(wanted)), wanted[chosen], beta=0.2)
        inputs = statistics[chosen] + 1.5 * jitter.to(wanted)
        target = torch.where(is_right[chosen], taught(inputs), wanted[chosen])
        return (
            F.smooth_l1_loss(network(inputs), target, reduction="none", beta=0.02) * (1 + is_right[chosen])
        ).mean()

    def validate(step: int) -> Metrics:
        found, true = overall_width(network(statistics[:held_out])), overall_width(wanted[:held_out])
        return {"srcc": srcc(found, true).item(), "log_error": (found / true).log().abs().mean().item()}

    return fit(run, network, loss, validate, schedule, export_as=MODEL)
