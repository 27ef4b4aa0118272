"""How soft a photo's sharpest edges are."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.colour import to_grey
from deblur_torch.ops.padding import pad

# Chosen on BSDS500, with the other constants of ``sharpen``.
_FINE, _COARSE = 0.8, 2.0
"""The two further blurs, as deviations in pixels."""
_VARIANCE_OF_DIFFERENCE = 1 / 3
_BLOCK = 16
_CRISPEST_SHARE = 0.5
_WIDEST = 8.0


def _steepest_slopes(grey: Tensor, sigma: float) -> Tensor:
    """The largest squared slope in each block after a Gaussian blur, (B, blocks)."""
    height, width = grey.shape[-2:]
    smooth = pad(gaussian_mean(grey, sigma), 1)
    across = (smooth.narrow(3, 2, width) - smooth.narrow(3, 0, width)).narrow(2, 1, height)
    down = (smooth.narrow(2, 2, height) - smooth.narrow(2, 0, height)).narrow(3, 1, width)
    return F.max_pool2d(across.square() + down.square(), _BLOCK, ceil_mode=True).flatten(1)


@image_operator
def estimate_softness(image: Tensor) -> Tensor:
    """The width of the Gaussian blur on a photo's strong edges.

    A step under a blur of variance v has a squared slope in proportion to ``1 / v``, so its slopes after two
    further blurs give v. The result is the median over 16x16 blocks, weighted by the fourth power of their
    slope, which leaves out noise and defocused backgrounds. Thin lines and fine texture read as sharper than
    they are. Gradients reach the median block alone.

    Args:
        image: (B, C, H, W) in [0, 1].

    Returns:
        (B,) standard deviations in pixels, at most 8.
    """
    grey = to_grey(image)
    fine, coarse = _steepest_slopes(grey, _FINE), _steepest_slopes(grey, _COARSE)
    total = (_COARSE**2 - _FINE**2) * coarse / (fine - coarse).clamp_min(1e-10)
    variances, order = (total - _FINE**2 - _VARIANCE_OF_DIFFERENCE).sort(1)
    weights = coarse.square().gather(1, order).cumsum(1)
    middle = (weights < _CRISPEST_SHARE * weights.narrow(1, -1, 1)).sum(1, keepdim=True)
    return torch.sqrt(variances.gather(1, middle).clamp(1e-4, _WIDEST**2)).squeeze(1)
