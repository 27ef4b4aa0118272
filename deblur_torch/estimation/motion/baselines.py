"""The Radon and cepstrum estimators of straight motion."""

import torch
from torch import Tensor

from deblur_torch.estimation.motion.log_spectrum import (
    SHORTEST,
    check_longest,
    deepest_lag,
    log_spectrum,
    masked_grey,
)
from deblur_torch.estimation.motion.result import Motion, length_and_angle, wrap_angle
from deblur_torch.ops import resize
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.projections import radon

_CLEAR_DIP = 0.1
"""The depth of a dip at which the confidence is 1 - 1/e. How it was chosen is not recorded."""


def _confidence(dip: Tensor) -> Tensor:
    return 1 - torch.exp(-(dip.clamp(max=0) / _CLEAR_DIP).square())


def _cepstrum(image: Tensor, mask: Tensor | None, longest: float) -> Tensor:
    """The (B, 1, 2 R + 1, 2 R + 1) lags round zero that the search needs."""
    check_longest(longest)
    spectrum = log_spectrum(masked_grey(image, mask))
    side = spectrum.shape[-1]
    cepstrum = torch.fft.ifft2(torch.fft.ifftshift(spectrum, (2, 3))).real
    reach = min(int(longest) + 1, side // 2 - 1)
    return cepstrum.roll((reach, reach), (2, 3)).narrow(2, 0, 2 * reach + 1).narrow(3, 0, 2 * reach + 1)


def _lags(side: int, like: Tensor) -> tuple[Tensor, Tensor]:
    lags = torch.arange(side, dtype=like.dtype, device=like.device) - side // 2
    return lags.expand(side, side), lags.unsqueeze(1).expand(side, side)


@image_operator
def estimate_motion_cepstrum(image: Tensor, mask: Tensor | None = None, *, longest: float = 60) -> Motion:
    """Estimate straight motion as the lowest point of the cepstrum, ``ifft2(log |fft2(luma)|^2)``.

    Evenly spaced zeros of the spectrum put a dip in the cepstrum one streak away from its origin. The
    estimate is the centroid of the dip's 3x3 lags, and the confidence grows with its depth. No gradients.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (H, W) or (B, 1, H, W), the region to measure. None is the whole frame.
        longest: the longest motion searched, in pixels; at least 6.

    Returns:
        Length in pixels, angle in degrees and confidence in [0, 1], each (B,).
    """
    cepstrum = _cepstrum(image, mask, longest)
    side = cepstrum.shape[-1]
    x, y = (lags.flatten() for lags in _lags(side, image))
    values, radius = cepstrum.flatten(1), torch.hypot(x, y)
    allowed = (radius >= SHORTEST) & (radius <= longest) & (y * side + x > 0)
    dip, position = torch.where(allowed, values, torch.inf).min(1)
    lags = torch.stack([x, y], 1)
    beside = (lags - lags.index_select(0, position).unsqueeze(1)).abs().amax(2) <= 1
    weights = (values.neg().clamp_min(0) + 1e-9) * beside
    length, angle = length_and_angle(weights @ lags / weights.sum(1, keepdim=True))
    return Motion(length, angle, _confidence(dip))


@image_operator
def estimate_motion_radon(image: Tensor, mask: Tensor | None = None, *, longest: float = 60) -> Motion:
    """Estimate straight motion from the Radon transform of the log spectrum, less its mean at each radius.

    The projection along the spectrum's stripes varies most, which gives the angle, and its ripple gives the
    length. The confidence grows with that ripple. No gradients.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (H, W) or (B, 1, H, W), the region to measure. None is the whole frame.
        longest: the longest motion searched, in pixels; at least 6.

    Returns:
        Length in whole pixels, angle in whole degrees and confidence in [0, 1], each (B,).
    """
    check_longest(longest)
    spectrum = log_spectrum(masked_grey(image, mask))
    side = spectrum.shape[-1]
    # Averaging bins bounds the time on large photos, and keeps four bins between the closest stripes.
    side = min(side, 2 * max(128, 2 * int(longest)))
    spectrum = resize(spectrum, (side, side))
    radius = torch.hypot(*_lags(side, image))
    ring, values = radius.round().long().flatten().expand(len(image), -1), spectrum.flatten(1)
    means = values.new_zeros(len(image), side).scatter_reduce(1, ring, values, "mean", include_self=False)
    projections = radon(spectrum.sub(means.gather(1, ring).view_as(spectrum)) * (radius < side / 2) / side)
    angle = projections.squeeze(1).square().sum(2).argmax(1)
    profile = projections.squeeze(1).gather(1, angle.view(-1, 1, 1).expand(-1, 1, projections.shape[-1]))
    profile = profile.squeeze(1).narrow(1, projections.shape[-1] // 2 - side // 2, side)
    ripple = torch.fft.ifft(torch.fft.ifftshift(profile, 1)).real
    length = deepest_lag(ripple, longest)
    dip = ripple.gather(1, length.unsqueeze(1)).squeeze(1)
    return Motion(length.to(image), wrap_angle(angle.to(image)), _confidence(dip))
