"""How far undoing a blur narrowed the edges of a photo."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.estimation.blind.observation import coarse_noise
from deblur_torch.estimation.blind.saturation import saturated_pixels
from deblur_torch.ops import pad, to_grey
from deblur_torch.ops.derivatives import forward_differences
from deblur_torch.ops.pooling import window_mean

_TILES = 6
_LEAST_TILE = 32


class Sharpening(NamedTuple):
    """The right kernel gathers each smeared edge into one step; a wrong one spreads it into ripples."""

    gain: float
    """The mean fall, over tiles, in the log of the area that their edges cover."""
    harmed: float
    """The share of the photo's edges that lie in tiles where that area clearly grew."""


def _gradient_magnitude(image: Tensor) -> Tensor:
    """Gradient magnitudes after a slight smoothing, which keeps noise and grain out of the measure."""
    smooth = window_mean(window_mean(pad(to_grey(image), 1, "replicate"), 2), 2)
    return torch.hypot(*forward_differences(smooth))


def measure_sharpening(image: Tensor, restored: Tensor, mask: Tensor) -> Sharpening:
    """Compare one (1, C, H, W) photo with its restoration, inside ``mask``.

    The area that a tile's edges cover is the squared ratio of the 1-norm to the 2-norm of its gradients
    (Krishnan, Tay and Fergus, "Blind deconvolution using a normalized sparsity measure"). It does not depend
    on contrast, and both blur and ringing raise it.
    """
    image, restored = image.detach(), restored.detach()
    floor = 0.4 * coarse_noise(to_grey(image)) + 0.001
    weights = mask * (1 - saturated_pixels(image))
    rows, columns = (max(1, min(_TILES, side // _LEAST_TILE)) for side in image.shape[-2:])

    def mean(values: Tensor) -> Tensor:
        return F.adaptive_avg_pool2d(weights * values, (rows, columns))

    def area(slopes: Tensor) -> Tensor:
        return (mean(slopes).square() / (mean(slopes.square()) + 1e-12) + 1e-3).log()

    blurred, sharpened = _gradient_magnitude(image), _gradient_magnitude(restored)
    # The floor rises with the edges, or mere amplification would count as spreading them.
    amplification = ((mean(sharpened.square()).sum() + 1e-12) / (mean(blurred.square()).sum() + 1e-12)).sqrt()
    blurred, sharpened = (blurred - floor).relu(), (sharpened - floor * amplification).relu()
    before, after, strength = area(blurred), area(sharpened), mean(blurred.square()).sqrt()
    shares, gains = strength / (strength.sum() + 1e-9), before - after
    return Sharpening((shares * gains).sum().item(), (shares * (gains < -0.1)).sum().item())
