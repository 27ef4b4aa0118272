"""The power spectrum of a photo under straight motion, and its fit to a periodogram.

With t = pi f . v for a frequency f and a displacement v, the gradients' spectrum is modelled as::

    scene(f) [depth sinc^2(t) + (1 - depth) / (1.5 + 2 t^2) + leak] + noise(f)

``log scene`` and ``log noise`` are low-order series in log radius and direction. ``1 / (1.5 + 2 t^2)`` is
sinc^2 with its ripple smeared out, so ``depth`` absorbs whatever fills the zeros: a small window, gamma,
uneven speed. ``leak`` is the share of the region that is not blurred.
"""

import math
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.ops.constants import cached_constant
from deblur_torch.ops.fourier import frequencies

# A hypothesis is a vector: displacement (2), logit depth, log leak, noise series, scene series.
NOISE_LEVEL = 4
# Empirical settings; how they were chosen is not recorded.
_HIGHEST_FREQUENCY = 0.4
_LOWEST_CYCLES = 1.5
_KNEE = 0.1
_HARMONICS = 4
_USUAL_DEPTH, _USUAL_LEAK = 1.0, -6.0
_PRIOR = 1e-4
_SHAPE_PRIOR = 1e-3
_OUTLIER = 1.0
_RIDGE_WIDTH = 1.5
_ENVELOPE_WIDTH = 1.5


class Band(NamedTuple):
    """The N frequencies that are fitted."""

    positions: Tensor
    """(N,), in the flattened half spectrum."""
    phase: Tensor
    """(2, N): pi times the frequency along x and y."""
    weight: Tensor
    """(N,), summing to 1."""
    whiteness: Tensor
    """(N,): the log spectrum of white noise's gradients."""
    noise_basis: Tensor
    scene_basis: Tensor
    usual: Tensor
    """The mean of a weak Gaussian prior on the hypothesis."""
    stiffness: Tensor
    """That prior's precision."""


def _ring_positions(tile: int) -> Tensor:
    """In the flattened half spectrum, row by row. A tracer would be slow on a loop over all frequencies."""
    inner, outer = math.floor(_LOWEST_CYCLES**2), math.ceil((_HIGHEST_FREQUENCY * tile) ** 2) - 1
    reach, runs = math.isqrt(outer), []
    for row in (*range(reach + 1), *range(-reach, 0)):
        first = math.isqrt(inner - row**2) + 1 if row**2 <= inner else int(row < 0)
        start = row % tile * (tile // 2 + 1)
        runs.append(torch.arange(start + first, start + math.isqrt(outer - row**2) + 1))
    return torch.cat(runs)


@cached_constant
def fitted_band(tile: int, dtype: torch.dtype, device: torch.device) -> Band:
    """Half of a ring of frequencies. Corners are left out: aliasing and compression dominate there."""
    index = _ring_positions(tile).to(device)
    like = torch.empty(0, dtype=dtype, device=device)
    y, x = (
        f.flatten().index_select(0, index) for f in torch.broadcast_tensors(*frequencies((tile, tile), like))
    )
    radius, direction = torch.hypot(x, y), torch.atan2(y, x)
    octave, one = (radius / _KNEE).log(), torch.ones_like(radius)
    waves = [wave(2 * k * direction) for k in range(1, _HARMONICS + 1) for wave in (torch.cos, torch.sin)]
    scene = [
        one,
        octave,
        octave.square(),
        radius.square() * 4,
        *waves,
        *(wave * octave for wave in waves[:4]),
    ]
    # Horizontal and vertical edges, which most scenes have, put a thin ridge on each axis.
    ridges = [1 / (1 + (across * tile / _RIDGE_WIDTH).square()) for across in (x, y)]
    weight = 1 / (radius + _KNEE)
    shapes = len(scene) - 2
    scene += [*ridges, *(ridge * octave for ridge in ridges)]
    usual = [0, 0, _USUAL_DEPTH, _USUAL_LEAK, 0, 0, 0, 0] + [0] * (shapes + 4)
    stiffness = (
        [0, 0, _PRIOR, _PRIOR, 1e-6, _PRIOR, 1e-6, _SHAPE_PRIOR] + [_SHAPE_PRIOR] * shapes + [_PRIOR] * 4
    )
    return Band(
        index,
        torch.pi * torch.stack([x, y]),
        weight / weight.sum(),
        (torch.sin(torch.pi * x).square() + torch.sin(torch.pi * y).square()).log(),
        torch.stack([one, radius.square() * 8]),
        torch.stack(scene),
        torch.tensor(usual, dtype=dtype).to(device),
        torch.tensor(stiffness, dtype=dtype).to(device),
    )


class Fit(NamedTuple):
    """K hypotheses for each image, and how well they fit the data."""

    hypotheses: Tensor
    """(B, K, P)."""
    cost: Tensor
    """(B, K): negative log posterior per frequency."""
    residual: Tensor
    """(B, K, N): the cost's slope against the log of the model, negated."""
    signal: Tensor
    """(B, K, N): the share of the model that is not noise."""
    slopes: Tensor
    """(B, K, 4, N): derivatives of the log of the model by displacement, depth and leak."""


def _evaluate(hypotheses: Tensor, log_power: Tensor, band: Band, rippled: bool) -> Fit:
    sizes = [2, 1, 1, len(band.noise_basis), len(band.scene_basis)]
    travel, depth, leak, noise, scene = hypotheses.split(sizes, -1)
    depth, leak = depth.sigmoid() * rippled, leak.clamp(-30, 5).exp()
    t = travel @ band.phase
    t = torch.where(t.abs() < 1e-3, 1e-3, t)
    sinc, envelope = t.sin() / t, 1 / (_ENVELOPE_WIDTH + 2 * t * t)
    ripple = sinc * sinc - envelope
    scene = (scene @ band.scene_basis).clamp(-30, 30).exp()
    signal = scene * (envelope + depth * ripple + leak)
    model = signal + (noise @ band.noise_basis + band.whiteness).clamp(-30, 30).exp()
    scene = scene / model
    along = scene * (2 * depth * sinc * (t.cos() - sinc) / t - 4 * (1 - depth) * t * envelope * envelope)
    slopes = [along * phase for phase in band.phase.unbind()]
    slopes += [scene * ripple * (depth * (1 - depth)), scene * leak]
    excess = log_power - model.log()
    # Whittle's term exp(e) - e - 1, continued by its tangent where a texture's peak is far over the model.
    capped = excess.clamp(max=_OUTLIER)
    residual = capped.exp() - 1
    cost = (residual * (1 + excess - capped) - capped) @ band.weight
    cost = cost + (hypotheses - band.usual).square() @ band.stiffness / 2
    return Fit(hypotheses, cost, residual, signal / model, torch.stack(slopes, 2))


def _scoring_step(fit: Fit, band: Band, damping: Tensor) -> Tensor:
    signal = fit.signal.unsqueeze(2)
    root = band.weight.sqrt()
    jacobian = torch.cat(
        [fit.slopes * root, (1 - signal) * (band.noise_basis * root), signal * (band.scene_basis * root)], 2
    )
    descent = (jacobian @ (fit.residual * root).unsqueeze(-1)).squeeze(-1)
    descent = descent - band.stiffness * (fit.hypotheses - band.usual)
    information = jacobian @ jacobian.mT + torch.diag_embed(band.stiffness + damping)
    return torch.linalg.solve_ex(information, descent).result


def fit_spectrum(hypotheses: Tensor, log_power: Tensor, band: Band, steps: int, rippled: bool = True) -> Fit:
    """Improve (B, K, P) hypotheses for a (B, 1, N) log periodogram by damped Fisher scoring.

    Without ``rippled`` the depth is zero, which fits the blur's envelope alone. A displacement of zero
    stays zero, which fits no blur.
    """
    fit = _evaluate(hypotheses, log_power, band, rippled)
    damping = torch.full_like(fit.cost, 1e-4).unsqueeze(-1)
    for _ in range(steps):
        step = _scoring_step(fit, band, damping).clamp(-3, 3)
        trial = _evaluate(fit.hypotheses + step, log_power, band, rippled)
        better = (trial.cost < fit.cost).unsqueeze(-1)
        damping = torch.where(better, damping / 3, damping * 20)
        fit = Fit(
            *(
                torch.where(better.view(*better.shape[:2], *[1] * (new.ndim - 2)), new, old)
                for new, old in zip(trial, fit, strict=True)
            )
        )
    return fit
