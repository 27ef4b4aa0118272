"""The default estimator of straight motion: the likeliest blur of the region's spectrum."""

import math

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.estimation.motion.log_spectrum import SHORTEST, check_longest
from deblur_torch.estimation.motion.periodogram import gradient_periodogram
from deblur_torch.estimation.motion.result import Motion, MotionCandidates, length_and_angle
from deblur_torch.estimation.motion.spectrum_model import NOISE_LEVEL, Band, Fit, fit_spectrum, fitted_band
from deblur_torch.ops.checks import as_mask, image_operator
from deblur_torch.ops.fourier import fast_size

# Empirical settings; how they were chosen is not recorded.
_TILE_PER_LENGTH = 8 / 3
_HEADINGS = 6
_PEAKS = 6
_START_LENGTHS = 12
_SPARE_HYPOTHESES = 4
_DUPLICATE_COST = 100.0
_CLEAR_MARGIN = 0.07
"""The relative margin in cost over the second best at which the confidence is 1 - 1/e."""


def _take(values: Tensor, order: Tensor) -> Tensor:
    """Pick (B, J) hypotheses out of (B, K, D)."""
    return values.gather(1, order.unsqueeze(-1).expand(-1, -1, values.shape[-1]))


def _moved(hypothesis: Tensor, travel: Tensor) -> Tensor:
    """A (B, 1, P) hypothesis with each of (B, K, 2) displacements in place of its own."""
    rest = hypothesis.narrow(-1, 2, hypothesis.shape[-1] - 2)
    return torch.cat([travel, rest.expand(-1, travel.shape[1], -1)], -1)


def _fit_smooth(log_power: Tensor, band: Band) -> tuple[Fit, Fit]:
    """The best fits without blur, and with a blur's envelope but not its ripple."""
    floor = (log_power - band.whiteness).quantile(0.25, dim=-1, keepdim=True)
    start = band.usual + F.pad(floor, (NOISE_LEVEL, len(band.usual) - NOISE_LEVEL - 1))
    still = fit_spectrum(start, log_power, band, steps=8, rippled=False)
    turns = (torch.arange(_HEADINGS, dtype=start.dtype, device=start.device) + 0.5) * (math.pi / _HEADINGS)
    travel = 10 * torch.stack([turns.cos(), turns.sin()], -1).expand(len(start), -1, -1)
    smeared = fit_spectrum(_moved(start, travel), log_power, band, steps=8, rippled=False)
    best = _take(smeared.hypotheses, smeared.cost.argmin(1, keepdim=True))
    return still, fit_spectrum(best, log_power, band, steps=4, rippled=False)


def _cepstral_dips(fit: Fit, band: Band, tile: int, longest: float) -> Tensor:
    """The (B, _PEAKS, 2) displacements whose ripple best matches what a smooth fit leaves over."""
    left_over = (fit.residual * fit.signal * band.weight).squeeze(1)
    spectrum = left_over.new_zeros(len(left_over), tile * (tile // 2 + 1)).index_copy(
        1, band.positions, left_over
    )
    dips = -torch.fft.fftshift(torch.fft.irfft2(spectrum.view(-1, 1, tile, tile // 2 + 1)), (2, 3))
    lags = torch.arange(tile, dtype=dips.dtype, device=dips.device) - tile // 2
    y, x = torch.meshgrid(lags, lags, indexing="ij")
    radius = torch.hypot(x, y)
    allowed = (radius >= SHORTEST) & (radius <= longest + 2) & (y * tile + x > 0)
    peaks = torch.where(allowed & (dips == F.max_pool2d(dips, 3, 1, 1)), dips * (radius + 5).sqrt(), -1.0)
    grid = torch.stack([x, y], -1).view(1, -1, 2).expand(len(dips), -1, -1)
    return _take(grid, peaks.flatten(1).topk(_PEAKS).indices)


def _distinct(fit: Fit, count: int, longest: float) -> tuple[Tensor, Tensor]:
    """The ``count`` best hypotheses and their costs, raised if out of range or next to a better one."""
    cost, order = fit.cost.sort(dim=1, stable=True)
    ranked = _take(fit.hypotheses, order)
    travel = ranked.narrow(-1, 0, 2)
    length = travel.norm(dim=-1)
    first, second = travel.unsqueeze(2), travel.unsqueeze(1)
    apart = torch.minimum((first - second).norm(dim=-1), (first + second).norm(dim=-1))
    repeated = (apart < 1 + 0.05 * length.unsqueeze(-1)).tril(-1).any(-1)
    is_duplicate = repeated | (length > 1.2 * longest)
    cost, order = (cost + _DUPLICATE_COST * is_duplicate).sort(dim=1, stable=True)
    return _take(ranked, order.narrow(1, 0, count)), cost.narrow(1, 0, count)


def _search(
    image: Tensor, mask: Tensor | None, count: int, longest: float
) -> tuple[MotionCandidates, Tensor]:
    """The best hypotheses, and the confidence in the first."""
    check_longest(longest)
    image = image.detach()
    mask = torch.ones_like(image.narrow(1, 0, 1)) if mask is None else as_mask(mask, image).detach()
    tile = 2 * fast_size(max(32, math.ceil(_TILE_PER_LENGTH * longest / 2)))
    band = fitted_band(tile, image.dtype, image.device)
    spectrum = gradient_periodogram(image, mask, tile)
    spectrum = spectrum.flatten(1).index_select(1, band.positions).unsqueeze(1)
    log_power = (spectrum / (spectrum @ band.weight).unsqueeze(-1).clamp_min(1e-20) + 1e-7).log()

    still, smeared = _fit_smooth(log_power, band)
    heading = F.normalize(smeared.hypotheses.narrow(-1, 0, 2), dim=-1)
    lengths = torch.linspace(
        math.log(4), math.log(longest), _START_LENGTHS, dtype=image.dtype, device=image.device
    ).exp()
    starts = [_cepstral_dips(fit, band, tile, longest) for fit in (still, smeared)]
    starts.append(lengths.unsqueeze(-1) * heading)
    rough = fit_spectrum(_moved(smeared.hypotheses, torch.cat(starts, 1)), log_power, band, steps=4)
    shortlist, _ = _distinct(rough, count + _SPARE_HYPOTHESES, longest)
    best, cost = _distinct(fit_spectrum(shortlist, log_power, band, steps=8), count + 1, longest)

    length, angle = length_and_angle(best.narrow(1, 0, count).narrow(-1, 0, 2))
    second_best = torch.cat([still.cost, smeared.cost, cost.narrow(1, 1, 1)], 1).amin(1)
    margin = ((second_best - cost.select(1, 0)) / (second_best + 1e-3)).clamp_min(0)
    resolved = (length.select(1, 0) - SHORTEST + 1).div(2).clamp(0, 1)
    confidence = (1 - torch.exp(-(margin / _CLEAR_MARGIN).square())) * resolved
    return MotionCandidates(length, angle, (still.cost - cost.narrow(1, 0, count)).clamp_min(0)), confidence


@image_operator
def motion_candidates(
    image: Tensor, mask: Tensor | None = None, count: int = 3, *, longest: float = 60
) -> MotionCandidates:
    """The likeliest distinct straight motions of each image, by ``estimate_motion``'s search.

    A gain of zero marks a hypothesis that is no better than no blur, or that only fills the list because
    fewer distinct ones were found. No gradients.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (H, W) or (B, 1, H, W), the region to measure. None is the whole frame.
        count: how many, from 1 to 12.
        longest: the longest motion searched, in pixels; at least 6.

    Returns:
        Lengths in pixels, angles in degrees and log-likelihood gains, each (B, count), the likeliest first.
    """
    if not 1 <= count <= 2 * _PEAKS:
        raise ValueError(f"count must lie between 1 and {2 * _PEAKS}, got {count}")
    return _search(image, mask, count, longest)[0]


@image_operator
def estimate_motion(image: Tensor, mask: Tensor | None = None, *, longest: float = 60) -> Motion:
    """Estimate the length and angle of straight motion blur, to a fraction of a pixel.

    The periodogram of the tapered gradients is fitted, by Whittle's likelihood, with this model, where
    ``t = pi f . v`` for a frequency f and a displacement v:

        scene(f) [depth sinc^2(t) + (1 - depth) / (1.5 + 2 t^2) + leak] + noise(f)

    The fit starts from dips of the cepstrum and from a geometric series of lengths. Lengths from about 4
    pixels are found. Gamma need not be undone, and the mask may be rough.

    The confidence grows with the best fit's margin over the second best: no blur, a blur without zeros, or
    another motion. It is under 0.5 on most sharp or defocused photos, whose length and angle mean nothing.
    The result is a discrete choice, without gradients.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (H, W) or (B, 1, H, W), the region to measure. None is the whole frame.
        longest: the longest motion searched, in pixels; at least 6.

    Returns:
        Length in pixels, angle in degrees in [-90, 90) and confidence in [0, 1], each (B,).

    Examples:
        >>> import torch
        >>> from deblur_torch.estimation import estimate_motion
        >>> from deblur_torch.degradation import add_blur
        >>> texture = torch.rand(1, 1, 96, 96, generator=torch.Generator().manual_seed(0))
        >>> motion = estimate_motion(add_blur(texture, "motion:9,30"), longest=20)
        >>> round(motion.length.item()), round(motion.angle.item() / 5) * 5
        (9, 30)
    """
    candidates, confidence = _search(image, mask, 1, longest)
    return Motion(candidates.length.squeeze(1), candidates.angle.squeeze(1), confidence)
