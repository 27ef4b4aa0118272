"""The kernel that a window should give, and the wrong ones that a correction may start from."""

import math
from typing import NamedTuple

import torch
from torch import Tensor
from torch.fft import rfft2
from torch.nn import functional as F

from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.blind.descent import Descent, descend
from deblur_torch.estimation.blind.kernel_fit import fit_kernel
from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.support import (
    delta,
    extent,
    frame,
    normalise,
    prune,
    pyramid_scales,
    recentre,
    resample,
    shifted,
    size_at,
)
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.model import Analysis, Deblurrer
from deblur_torch.model.analysis import Hints, Priors
from deblur_torch.model.candidates.frame.hypotheses import FAINTEST_TAP
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.ops import derivative, to_grey, to_linear, transfer_function, wrap_smoothly
from deblur_torch.ops.fourier import power, smoothed_spectrum
from deblur_torch.ops.moments import equivalent_streak

MARGIN = 16
"""The truth's grid is this much larger, since a wrong kernel may leave part of the path outside its own."""

_SIZES, _LONG_SIZES = (37, 49, 49), (61, 85)
_SIDES, _LONG_SIDE = (180, 256, 352), 400
_WRONG_GAMMA = 0.12
_STARTS = {"distorted": 50, "streak": 14, "search": 30, "spot": 6, "trailed": 14}
_SEARCH_SIZE = 25
_SCALES = (0.5**0.5, 1)


class Problem(NamedTuple):
    """A window of a scene, in which a kernel of ``size`` is to be found."""

    window: Observation
    truth: Tensor
    size: int
    zoom: Tensor
    gamma: float


def analysis_for_frame(deblurrer: Deblurrer, scene: Scene) -> Analysis:
    """With a prior for the frame alone, and without the blur field, which takes long."""
    nothing = Hints(tuple((name, 0) for name in Priors._fields))
    analysis = deblurrer.analyse(scene.blurred, torch.ones_like(scene.blurred[:, :1]), nothing, 1)
    return analysis._replace(priors=analysis.priors._replace(frame=torch.ones(1)))


def mean_kernel(window: Observation, sharp: Tensor, size: int) -> Tensor:
    """The one kernel that best turns ``sharp`` into the window, for a blur that varies across it."""
    level, kernel = Level(window, size, window.contrast(0.25)), delta(size, sharp)
    slopes = torch.cat([derivative(wrap_smoothly(sharp, level.shape), axis) for axis in "xy"], 1)
    edges = rfft2(slopes * level.balance)
    density = power(edges).sum(1, keepdim=True)
    emphasis = 1 / (smoothed_spectrum(density, level.shape, 8) + 0.1 * density.mean() + 1e-12)
    for _ in range(5):
        residual = level.residual(slopes, transfer_function(kernel, level.shape))
        spread = (density * emphasis.square() * power(residual).sum(1, keepdim=True)).mean()
        pull = (edges.conj() * residual).sum(1, keepdim=True) * emphasis
        scatter, none = (spread / level.count).sqrt(), torch.zeros_like(level.count)
        kernel = fit_kernel(
            kernel, density * emphasis, pull, scatter, steps=25, ridge=0, smoothness=none, sparsity=3
        )
    return prune(kernel, FAINTEST_TAP)


def random_problem(rng: RandomSource, scene: Scene, views: Views) -> Problem:
    """At a zoom at which the path fits the grid. Some are in the wrong gamma."""
    known = None if scene.kernel is None else frame(scene.kernel, max(scene.kernel.shape[-2:]) | 1)
    span = 1.3 * scene.labels.get("span", 20) if known is None else float(extent(known))
    size = views.grid(rng.choice(_SIZES + _LONG_SIZES * (span > _SIZES[0])))
    zoom = torch.tensor([min(rng.uniform(0.55, 0.9) * size / (span + 1), 1)])
    window = views.window(zoom, _LONG_SIDE if size in _LONG_SIZES else rng.choice(_SIDES))
    is_linear = (scene.labels.get("gamma", rng.choice(views.gammas)) > 1) != rng.chance(_WRONG_GAMMA)
    seen, gamma = views.observe(window, size, is_linear), views.gammas[is_linear]
    if known is None:
        truth = mean_kernel(seen, window.take(to_grey(to_linear(scene.sharp, gamma))), size)
    else:
        truth = resample(known, size + MARGIN, zoom)
    return Problem(seen, truth, size, zoom, gamma)


def _distorted(rng: RandomSource, kernel: Tensor) -> Tensor:
    """As the kernel of another part of the frame may be."""
    matrix = torch.eye(2, 3) + F.pad(0.1 * rng.normal(2, 2), (0, 1))
    grid = F.affine_grid(matrix[None], list(kernel.shape), align_corners=False)
    kernel = gaussian_mean(F.grid_sample(kernel, grid, align_corners=False), rng.uniform(0.5, 1))
    return kernel * (rng.uniform(0.2, 1.6) * rng.smooth_field(kernel.shape[-2:], 5)).exp()


def _trailed(rng: RandomSource, kernel: Tensor) -> Tensor:
    """With a false trail, such as the straight lines of a scene suggest."""
    size, angle = kernel.shape[-1], rng.choice([0, 0, 90, rng.uniform(0, 180)])
    trail = gaussian_mean(motion_kernel(rng.uniform(0.2, 0.6) * size, angle, size), rng.uniform(0.3, 1))
    place = rng.choices(range(size**2), kernel.flatten().square().tolist())[0]
    towards = torch.tensor([[-math.sin(math.radians(angle)), math.cos(math.radians(angle))]])
    middle = torch.tensor([divmod(place, size)]) - size // 2 + rng.uniform(-0.3, 0.3) * size * towards
    return kernel + rng.log_uniform(0.05, 0.6) * shifted(trail, -middle)


def _searched(rng: RandomSource, window: Observation, truth: Tensor) -> Tensor:
    """By a short blind search in a small copy."""
    zoom = min(rng.uniform(10, 20) / float(extent(truth, 0.02) + 1), 1)
    small, size = window.shrunk(zoom).most_informative(128), min(_SEARCH_SIZE, size_at(truth.shape[-1], zoom))
    found = descend(small, size, pyramid_scales(size), Descent(4, 1.3, 3.0, None), "kernel")
    return recentre(prune(found, FAINTEST_TAP), truth.shape[-1], 1 / zoom)


def random_start(rng: RandomSource, window: Observation, truth: Tensor) -> Tensor:
    """A wrong kernel on the grid of ``truth``. Some have had a few rounds of the blind estimator."""
    kind, size = rng.choices(list(_STARTS), list(_STARTS.values()))[0], truth.shape[-1]
    if kind == "spot":
        kernel = gaussian_mean(delta(size, truth), rng.uniform(0.4, 2))
    elif kind == "streak":
        length, angle = equivalent_streak(truth)
        length = (length * rng.log_uniform(0.7, 1.25)).clamp(1, size - 3)
        kernel = gaussian_mean(motion_kernel(length, angle + rng.gauss(0, 5), size), rng.uniform(0.4, 1.2))
    elif kind == "trailed":
        kernel = _trailed(rng, truth)
    else:
        kernel = _searched(rng, window, truth) if kind == "search" else _distorted(rng, truth)
    if rng.chance(0.4):
        coarse = recentre(normalise(kernel), size_at(size, _SCALES[0]), _SCALES[0])
        kernel = descend(window, size, _SCALES, Descent(1, 1.3, 3.0, None), "kernel", coarse)
    return prune(kernel, FAINTEST_TAP)
