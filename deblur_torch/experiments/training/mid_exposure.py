"""Fit the network that finds the point of a kernel at mid-exposure, on generated kernels."""

import math

import torch
from torch import Generator, Tensor
from torch.nn import functional as F

from deblur_torch.degradation.kernels import gaussian_kernel, path_kernel, shake_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.support import centroid, frame, normalise, prune
from deblur_torch.experiments.framework import Metrics, Run, Schedule, fit
from deblur_torch.model.candidates.frame.mid_exposure import MODEL, MidExposure

_TOLERATED = 0.35**2
"""A picture that is displaced by this, in squared pixels, has about twice a good restoration's error."""
_TILT = 0.5
"""The deviation of the log of an estimate's false gain, at the edge of its grid."""
_COPIES, _INSTANTS = 4, 48
_USUAL_SHAKE = 24
"""A shorter path has had less time to swing, so fewer of those are shakes."""
_VALIDATION_BATCHES = 24


def _uniform(rng: RandomSource, low: float, high: float, *shape: int) -> Tensor:
    return low + (high - low) * torch.rand(shape, generator=rng.generator)


def short_exposures(rng: RandomSource, length: float, size: int, count: int) -> Tensor:
    """Nearly parabolic paths, whose origin is at mid-exposure.

    Each is a mean over parts of a frame, whose paths differ. A blind estimate may join those at any instant.
    """
    times = (torch.arange(_INSTANTS) + 0.5) / _INSTANTS - 0.5

    def drawn(*shape: int) -> Tensor:
        return torch.view_as_complex(rng.normal(count, *shape, 2))

    bend = drawn(1, 1) * _uniform(rng, 0, 0.13, count, 1, 1)
    jerk = drawn(1, 1) * _uniform(rng, 0, 0.02, count, 1, 1)
    heading = torch.polar(torch.full((count, 1, 1), length), _uniform(rng, 0, 2 * torch.pi, count, 1, 1))
    path = heading * (times + 4 * times**2 * bend + 8 * times**3 * jerk)
    others = drawn(_COPIES, 1) * _uniform(rng, 0, 0.35, count, 1, 1).square()
    joint = heading * _uniform(rng, -0.5, 0.5, count, 1, 1)
    paths = path + (others - others.mean(1, keepdim=True)) * (path - joint)
    return path_kernel(torch.view_as_real(paths).flatten(1, 2), size)


def _as_estimated(rng: RandomSource, kernel: Tensor) -> Tensor:
    """Thicker, uneven, heavier at one end, and without the faintest taps."""
    count, side = len(kernel), kernel.shape[-1]
    lens = gaussian_kernel(_uniform(rng, 0.2, 0.85, count), 5)
    kernel = F.conv2d(kernel.transpose(0, 1), lens, padding=2, groups=count).transpose(0, 1)
    patches = rng.smooth_field((side, side), side // 4, count).transpose(0, 1)
    uneven = (0.7 * rng.normal(*kernel.shape) + patches) * _uniform(rng, 0.02, 0.25, count, 1, 1, 1)
    (down, right), taps = rng.normal(2, count, 1, 1, 1), torch.linspace(-_TILT, _TILT, side)
    return prune(normalise(kernel * (uneven + down * taps[:, None] + right * taps).exp()), 0.04)


def _examples(rng: RandomSource, longest: int, short: int, shaken: int) -> tuple[Tensor, Tensor]:
    """Kernels of about one length, the short exposures first, and their true offsets."""
    length = rng.log_uniform(4, longest)
    shaken = math.ceil(shaken * min(length / _USUAL_SHAKE, 1))
    size, span = round(1.3 * length + 6) | 1, round(length * rng.uniform(1.1, 1.3) + 2) | 1
    shakes = frame(shake_kernel(span, shaken, rng.generator), size)
    kernels = torch.cat([short_exposures(rng, length, size, short), shakes])
    return _as_estimated(rng, kernels), -centroid(kernels)


def train_mid_exposure(run: Run, longest: int, short: int, shaken: int, schedule: Schedule) -> Metrics:
    """Each step takes ``short`` exposures and up to ``shaken`` ones, of up to ``longest`` pixels.

    The errors are root mean squares in pixels. ``mean_pose_error`` is that of taking the centre of mass.
    """
    network = MidExposure()

    def squares(rng: RandomSource) -> tuple[Tensor, Tensor]:
        kernels, wanted = (each.to(run.device) for each in _examples(rng, longest, short, shaken))
        return (network(kernels) - wanted).square().sum(1), wanted.square().sum(1)

    def loss(generator: Generator) -> Tensor:
        return (squares(RandomSource(generator.initial_seed()))[0] / _TOLERATED).log1p().mean()

    def validate(step: int) -> Metrics:
        batches = [squares(RandomSource(f"held out {number}")) for number in range(_VALIDATION_BATCHES)]
        errors = {
            "error": torch.cat([found[:short] for found, _ in batches]),
            "mean_pose_error": torch.cat([unmoved[:short] for _, unmoved in batches]),
            "shake_error": torch.cat([found[short:] for found, _ in batches]),
        }
        return {name: float(each.mean().sqrt()) for name, each in errors.items()}

    return fit(run, network, loss, validate, schedule, export_as=MODEL)
