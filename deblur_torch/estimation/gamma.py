"""Whether an exposure mixed linear light or encoded values."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution import deconvolve_hyper_laplacian
from deblur_torch.estimation.blind.saturation import saturated_pixels, without_light_streaks
from deblur_torch.estimation.support import frame, normalise, odd_within, resample, span_of
from deblur_torch.estimation.window import informative_part
from deblur_torch.ops import convolve, to_encoded, to_grey, to_linear
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.derivatives import forward_differences
from deblur_torch.ops.pyramid import rescale

# All were chosen on generated shakes.
_SPAN, _SIDE = 24, 400
_LINEAR_SLOPE = 0.125


def encoded_mixing(grey: Tensor, mask: Tensor, kernel: Tensor) -> Tensor:
    """(B,): about 0 if the light was mixed before gamma was applied, and up to about 1 if after.

    Mixing light widens the bright side of each edge. What a piecewise flat scene in linear light fails to
    explain of the (B, 1, H, W) photo is regressed on the change that mixing encoded values would make.
    """
    light = to_linear(grey)
    weight = light.var((1, 2, 3), correction=0) / 20 + 2e-7
    scene = deconvolve_hyper_laplacian(light, kernel, weight=weight).clamp(1e-4, 2)
    linear, plain = to_encoded(convolve(scene, kernel)), convolve(to_encoded(scene), kernel)
    margin = min(kernel.shape[-1] // 2 + 1, (min(grey.shape[-2:]) - 1) // 2)
    inside = F.pad(F.pad(mask, [-margin] * 4), [margin] * 4)
    residual, change = (torch.cat(forward_differences(other - linear), 1) * inside for other in (grey, plain))
    return (residual * change).sum((1, 2, 3)) / (change.square().sum((1, 2, 3)) + 1e-12)


def gamma_for(image: Tensor, mask: Tensor, kernel: Tensor) -> float:
    """2.2 or 1 for one photo and its exact kernel, from a part of a copy in which the kernel is short."""
    image, side = image.detach(), max(kernel.shape[-2:])
    kernel = normalise(frame(kernel.detach().relu(), side))
    scale = min(1, _SPAN / max(span_of(kernel), 1))
    mask = without_light_streaks(image, saturated_pixels(image), mask)
    grey, mask = informative_part(rescale(to_grey(image), scale), rescale(mask, scale), _SIDE)
    kernel = resample(kernel, min(round(side * scale) | 1, odd_within(min(grey.shape[-2:]))), scale)
    return GAMMA if mask.any() and encoded_mixing(grey, mask, kernel) < _LINEAR_SLOPE else 1
