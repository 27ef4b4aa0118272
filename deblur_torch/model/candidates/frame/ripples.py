"""Smoothing away the ripples that an imperfect kernel leaves in blank parts of a scene."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.kernels import gaussian_kernel
from deblur_torch.estimation.blind.observation import coarse_noise
from deblur_torch.ops import convolve, resize, to_grey
from deblur_torch.ops.derivatives import forward_differences
from deblur_torch.ops.pooling import window_mean
from deblur_torch.ops.pyramid import rescale

_SIGMA, _SIZE, _SMOOTHING_SCALE = 1.5, 11, 1 / 12
_BLANK, _DETAILED = 2.0, 6.0


def _detail(grey: Tensor) -> Tensor:
    """The local energy of the gradients, in units of the noise's."""
    of_noise = (coarse_noise(grey).square() + 1e-6) / (4 * torch.pi * _SIGMA**4)
    across, down = forward_differences(convolve(grey, gaussian_kernel(grey.new_full((1,), _SIGMA), _SIZE)))
    return window_mean(F.pad(across.square_().add_(down.square_()).div_(of_noise), [2] * 4), 5)


def calm_ripples(image: Tensor, restored: Tensor, kernel: Tensor) -> Tensor:
    """Smooth ``restored`` wherever the blurred ``image`` shows that the scene was blank.

    Detail at a point leaves gradients all along the path that its light took. Where their geometric mean
    over that path is no more than noise explains, what the restoration shows there is ringing.
    """
    along_path = convolve(
        _detail(to_grey(image.detach())).add_(0.3).log_(), kernel.detach().flip(2, 3)
    ).exp_()
    blank = along_path.neg_().add_(_DETAILED).div_(_DETAILED - _BLANK).clamp_(0, 1)

    def smoothed(planes: Tensor) -> Tensor:
        return resize(rescale(planes, _SMOOTHING_SCALE), image.shape)

    weight = smoothed(blank)
    mean = smoothed(restored * blank) / (weight + 1e-6)
    return torch.lerp(restored, mean, blank * (2 * weight).clamp(max=1))
