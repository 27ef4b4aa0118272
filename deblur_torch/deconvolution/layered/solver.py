"""Unmixing a moving foreground from the still background behind it."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.layered.step import (
    LayeredProblem,
    LayeredStep,
    LayerPriors,
    levels_of,
    light_of,
    split_layers,
)
from deblur_torch.ops.checks import as_blur_kernel, as_mask, image_operator, per_image
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.fourier import fast_size, transfer_function
from deblur_torch.ops.inpainting import fill_smoothly
from deblur_torch.ops.iteration import Callback, Iteration
from deblur_torch.ops.noise_level import estimate_noise
from deblur_torch.ops.padding import pad
from deblur_torch.ops.pooling import block_mean

# Empirical settings; how they were chosen is not recorded.
_LEAST_NOISE = 0.002
_OUTLIER = 4.0
"""A residual of this many deviations halves a pixel's weight."""
_RIM_SLACK = (0.07, 0.02)
"""The model error that is allowed where the background shows, in the first round and in the last."""
_HARDENING = 1.3
"""The factor by which each round but the last moves the outline away from 1/2."""
_DARKEST, _BRIGHTEST = -0.2, 1.2
_BLACK = (0.03, 0.1)

_OVERRELAXATION = 1.5
"""A few reweighted steps fall short, so each round but the first goes further. Set on generated objects."""
_ROUNDS_AT_FULL_SIZE = 3
"""The others run at half the size, which costs 0.06 dB on synthetic objects. With two it costs 0.2."""


class Layers(NamedTuple):
    """A photo separated into a moving foreground and a still background, as ``unmix`` returns it."""

    image: Tensor
    """(B, C, H, W): the scene at mid-exposure."""
    foreground: Tensor
    """(B, C, H, W), gamma-encoded: the sharp object, valid where ``alpha`` is over 0."""
    background: Tensor
    """(B, C, H, W), gamma-encoded: the scene behind it, valid where ``coverage`` is under 1."""
    alpha: Tensor
    """(B, 1, H, W): the refined outline."""
    coverage: Tensor
    """(B, 1, H, W): the share of the exposure for which the foreground hid each pixel."""
    residual: Tensor
    """(B, C, H, W): the photo minus the model, in encoded values that are linear in the deepest shadows."""


def _layers(problem: LayeredProblem, unknowns: Tensor, corner: tuple[int, int], image: Tensor) -> Layers:
    foreground, background, alpha = split_layers(unknowns)
    model, coverage = problem.expose(unknowns)
    residual = problem.photo - model
    # The visible background gets back the noise that its prior removed, to match the rest of the photo.
    background = background + residual * (1 - coverage).square()
    front, back = light_of(foreground), light_of(background)
    planes = (torch.lerp(back, front, alpha), front, back, alpha, coverage, residual)
    parts = [
        part.narrow(2, corner[0], image.shape[2]).narrow(3, corner[1], image.shape[3]) for part in planes
    ]
    scene, foreground, background = (to_encoded(light) for light in parts[:3])
    # What is black when blurred was black, and gamma would magnify the least ripple there.
    is_lit = ((image.amax(1, keepdim=True) - _BLACK[0]) / (_BLACK[1] - _BLACK[0])).clamp(0, 1)
    return Layers(torch.lerp(image, scene, is_lit).clamp(0, 1), foreground, background, *parts[3:])


def _improved(problem: LayeredProblem, unknowns: Tensor, done: int, rounds: int, steps: int) -> Tensor:
    """The unknowns after one more Gauss-Newton round."""
    early = 1 - done / (rounds - 1)
    model, coverage = problem.expose(unknowns)
    # A larger variance where the background shows keeps its texture out of the foreground.
    slack = _RIM_SLACK[1] + (_RIM_SLACK[0] - _RIM_SLACK[1]) * early**2
    spread = problem.variance + ((1 - coverage) * slack).square()
    if done > 1:
        spread = spread + (problem.photo - model).square().mean(1, keepdim=True) / _OUTLIER**2
    step = LayeredStep(problem, unknowns, (model, coverage), problem.seen / spread, softness=3**early)
    stride = _OVERRELAXATION if done else 1
    foreground, background, alpha = split_layers(unknowns.add(step.solve(steps), alpha=stride))
    alpha = (0.5 + (alpha - 0.5) * (_HARDENING if early else 1)).clamp(0, 1)
    return torch.cat(
        [foreground.clamp(_DARKEST, _BRIGHTEST), background.clamp(_DARKEST, _BRIGHTEST), alpha], 1
    )


@image_operator
def unmix(
    image: Tensor,
    kernel: Tensor,
    alpha: Tensor,
    noise: float | Tensor | None = None,
    *,
    priors: LayerPriors | None = None,
    rounds: int = 5,
    steps: int = 9,
    callback: Callback | None = None,
) -> Layers:
    """Solve ``B = k * (alpha F) + (1 - k * alpha) G`` in linear light, for a gamma-encoded photo B.

    The foreground F, the background G and the outline alpha each have a sparse gradient prior, and what lies
    outside the frame is unknown. It is solved by Gauss-Newton rounds, all but the last three at half the
    size. Gradients reach the image, the kernel, alpha and the priors' weights.

    Args:
        image: the photo B, (B, C, H, W) in [0, 1].
        kernel: the foreground's motion k, (h, w) or (B, 1, h, w).
        alpha: (H, W) or (B, 1, H, W), the probability that F covered each pixel at mid-exposure. Where it is
            0 or 1 it is taken as exact; in between it is refined.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        priors: their weights. None takes ``LayerPriors()``.
        rounds: how many times the model is linearised, at least 2.
        steps: of conjugate gradients in each round.
        callback: is called with an ``Iteration`` after each round. Its cost is the RMS residual.

    Returns:
        The restored scene ``alpha F + (1 - alpha) G``, and its layers.
    """
    if rounds < 2 or steps < 1:
        raise ValueError(f"unmix needs at least 2 rounds of 1 step, got {rounds} of {steps}")
    kernel, priors = as_blur_kernel(kernel, image), priors or LayerPriors()
    variance = (
        per_image(estimate_noise(image) if noise is None else noise, image, "noise").square()
        + _LEAST_NOISE**2
    )
    shape = [2 * fast_size((image.shape[axis] + kernel.shape[axis] + 1) // 2) for axis in (2, 3)]
    top, left = kernel.shape[-2] // 2, kernel.shape[-1] // 2
    margins = (left, shape[1] - image.shape[3] - left, top, shape[0] - image.shape[2] - top)
    probability = as_mask(alpha, image)
    seen = pad(torch.ones_like(probability), margins, "constant")
    photo = pad(levels_of(to_linear(image)), margins, "replicate")
    probability = pad(probability, margins, "replicate")

    alpha = probability.square() / (probability.square() + (1 - probability).square())
    anchor = priors.trust / ((probability * (1 - probability)).square() + 1e-6)
    problem = LayeredProblem(photo, seen, transfer_function(kernel, shape), alpha, anchor, variance, priors)
    coverage = problem.blur(probability).clamp(0, 1)
    unknowns = torch.cat(
        [*(fill_smoothly(photo, part.pow(8) * seen) for part in (coverage, 1 - coverage)), alpha], 1
    )

    start, coarse = unknowns, problem.halved()
    small = small_start = block_mean(start, 2)
    for done in range(rounds):
        if done >= rounds - _ROUNDS_AT_FULL_SIZE:
            unknowns = _improved(problem, unknowns, done, rounds, steps)
        else:
            small = _improved(coarse, small, done, rounds, steps)
            if callback is not None or done + 1 == rounds - _ROUNDS_AT_FULL_SIZE:
                # An outline that was hardened at half the size would be jagged, so it is left as it was.
                change = F.interpolate((small - small_start)[:, :-1], scale_factor=2, mode="bicubic")
                unknowns = start + F.pad(change, (0, 0, 0, 0, 0, 1))
        if callback is not None:
            layers = _layers(problem, unknowns, (top, left), image)
            cost = layers.residual.square().mean((1, 2, 3)).sqrt()
            callback(Iteration("layers", done + 1, rounds, layers.image, kernel, cost))
    return _layers(problem, unknowns, (top, left), image)
