"""Correcting a fused picture so that, blurred again, it agrees with every frame."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import smoothed
from deblur_torch.model.frames.kernels import SIZE, fit_kernels
from deblur_torch.ops import estimate_noise, pad, resize, transfer_function
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.constants import is_needed
from deblur_torch.ops.fourier import fast_shape, fourier_filter, power
from deblur_torch.ops.pyramid import rescale

_STEPS, _DAMPING = 3, 0.5
_MISFIT = 3.0
"""In deviations of the noise: the local residual at which a frame's weight halves."""
_LEAST_NOISE = 0.002
_SHRINKAGE = 6.0
"""A correction is halved where its variance is this many times what noise alone gives one step."""
_ALIKE = 0.2
"""Kernels that are less diverse lose the same frequencies, and add nothing to one frame's restoration. The
fusion fades in up to twice this."""
_AGAINST_ENCODED = 0.76
"""Few cameras mix encoded values, so their residual must be under this share of that in linear light."""


def _light(image: Tensor, gamma: float) -> Tensor:
    return image.clamp_min(1e-4) ** gamma


def _diversity(kernels: Tensor) -> Tensor:
    """1 minus the mean correlation of the first kernel with the others."""
    taps = F.normalize(smoothed(kernels, 1).flatten(1))
    return 1 - (taps[1:] @ taps[0]).mean()


class _Exposures:
    """Each frame as ``(kernel * picture^gamma)^(1 / gamma)``, with kernels that are fitted to ``image``."""

    def __init__(self, image: Tensor, photos: Tensor, trust: Tensor, gamma: float) -> None:
        reach, (height, width) = SIZE // 2, image.shape[-2:]
        self.gamma, self.shape = gamma, fast_shape(image.shape, (SIZE, SIZE))
        self.margins = (reach, self.shape[1] - width - reach, reach, self.shape[0] - height - reach)
        self.kernels = fit_kernels(_light(image, gamma), _light(photos, gamma), trust)
        self.transfer = transfer_function(self.kernels, self.shape)

    def cropped(self, planes: Tensor) -> Tensor:
        return F.pad(planes, [-margin for margin in self.margins])

    def __call__(self, image: Tensor, gamma: float | None = None) -> Tensor:
        """The frames that a picture gives."""
        gamma = gamma or self.gamma
        light = pad(_light(image, gamma), self.margins, "replicate")
        return self.cropped(fourier_filter(light, self.transfer)).clamp_min(1e-6) ** (1 / gamma)


def correction_for(
    image: Tensor, photos: Tensor, trust: Tensor, gamma: float | None = None
) -> tuple[Tensor, Tensor]:
    """What to add to a fused picture, from three damped steps on ``sum_j w_j |blur_j(picture) - photo_j|^2``.

    Each frame gets one kernel, fitted to the picture. Its weight ``w`` falls where the residual is more than
    noise, as on a thing that moves, and the correction is shrunk where it is no more than noise would give.
    Gradients reach the pictures, and stop at the kernels.

    Args:
        image: (1, C, H, W).
        photos: (N, C, H, W), two or more blurred frames, aligned to it.
        trust: (N, 1, H, W) in [0, 1], where they show the same.
        gamma: the power of the values that the exposure mixed. None takes 1 or 2.2, whichever fits better.

    Returns:
        The correction, and (1,) in [0, 1], the prior of a fusion. Both are 0 if all frames are blurred alike.
    """
    exposures = _Exposures(image, photos, trust, gamma or GAMMA)
    worth = (_diversity(exposures.kernels) / _ALIKE - 1).clamp(0, 1).view(1)
    if not is_needed(worth):
        return torch.zeros_like(image), worth
    if gamma is None:
        encoded, linear = ((trust * (photos - exposures(image, each)).abs()).sum() for each in (1, GAMMA))
        exposures = (
            _Exposures(image, photos, trust, 1)
            if is_needed(encoded < _AGAINST_ENCODED * linear)
            else exposures
        )
    variance = estimate_noise(photos[:1]).square() + _LEAST_NOISE**2
    residual = photos - exposures(image)
    misfit = smoothed(rescale(residual.square().mean(1, keepdim=True), 0.25), 2) / (_MISFIT**2 * variance)
    weight = trust * resize(1 / (1 + misfit.square()), image.shape)
    share, strength = weight.mean((2, 3), keepdim=True), power(exposures.transfer)
    curvature = (share * strength).sum(0, keepdim=True) + _DAMPING
    correction = torch.zeros_like(image)
    for step in range(_STEPS):
        residual = photos - exposures(image + correction) if step else residual
        slopes = torch.fft.rfft2(F.pad(weight * residual, exposures.margins)) * exposures.transfer.conj()
        whole = torch.fft.irfft2(slopes.sum(0, keepdim=True) / curvature, exposures.shape)
        correction = correction + exposures.cropped(whole)
    from_noise = variance * ((share.square() * strength).sum(0) / curvature.square()).mean()
    signal = (smoothed(correction.square(), 2) / (_SHRINKAGE * from_noise + 1e-12)).square()
    return worth * correction * signal / (signal + 1), worth
