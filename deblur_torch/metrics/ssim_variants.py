"""SSIM in the forms that published benchmarks use, which differ in the second decimal."""

from typing import Literal

import torch
from torch import Tensor

from deblur_torch.metrics.alignment import check_pair
from deblur_torch.ops import convolve
from deblur_torch.ops.checks import as_mask, image_operator

_RADIUS, _SIGMA, _BOX = 5, 1.5, 7
_C1, _C2 = 0.01**2, 0.03**2


def _local_mean(image: Tensor, window: str) -> Tensor:
    if window == "uniform":
        return convolve(image, image.new_full((_BOX, _BOX), _BOX**-2))
    offsets = torch.arange(-_RADIUS, _RADIUS + 1, device=image.device)
    taps = (-0.5 * (offsets.to(image.dtype) / _SIGMA).square()).softmax(0)
    mean = convolve(image, taps.outer(taps), "replicate")
    if window == "gaussian":
        return mean
    channels = torch.arange(image.shape[1], device=image.device)
    neighbours = (channels.unsqueeze(1) + offsets).clamp(0, image.shape[1] - 1)
    mixing = ((neighbours.unsqueeze(2) == channels) * taps.unsqueeze(1)).sum(1)
    return (mixing.view(*mixing.shape, 1, 1) * mean.unsqueeze(1)).sum(2)


@image_operator
def ssim_variant(
    image: Tensor,
    truth: Tensor,
    mask: Tensor | None = None,
    *,
    window: Literal["gaussian", "volume", "uniform"] = "gaussian",
) -> Tensor:
    """Structural similarity with a chosen window, averaged over channels and over ``mask``.

    From Wang, Bovik, Sheikh and Simoncelli, "Image quality assessment: from error visibility to structural
    similarity".

    Args:
        image: (B, C, H, W) in [0, 1].
        truth: the reference, of the same shape.
        mask: (B, 1, H, W) weights of the windows' centres; None is the whole frame.
        window: ``gaussian`` is the paper's 11x11 window, where it fits in the frame. ``volume`` is what
            MATLAB's ``ssim`` does to a colour image: the Gaussian also spans the channels, and edges are
            repeated. ``uniform`` is scikit-image's default, a 7x7 box with sample variances.

    Returns:
        (B,), 1 for equal images.
    """
    check_pair(image, truth)
    margins = {"gaussian": _RADIUS, "volume": 0, "uniform": _BOX // 2}
    if window not in margins:
        raise ValueError(f"unknown window {window!r}; choose {', '.join(margins)}")
    margin = margins[window]
    height, width = (side - 2 * margin for side in image.shape[-2:])
    if min(height, width) < 1:
        raise ValueError(f"SSIM needs over {2 * margin} pixels a side, got {tuple(image.shape[-2:])}")
    truth = truth.to(image)
    first, second, squares, product = (
        _local_mean(moment, window) for moment in (image, truth, image**2 + truth**2, image * truth)
    )
    correction = _BOX**2 / (_BOX**2 - 1) if window == "uniform" else 1
    luminance = (2 * first * second + _C1) / (first**2 + second**2 + _C1)
    covariance, variances = product - first * second, squares - first**2 - second**2
    structure = (2 * correction * covariance + _C2) / (correction * variances + _C2)
    similarity = (luminance * structure).mean(1, keepdim=True)
    weights = torch.ones_like(similarity) if mask is None else as_mask(mask, image)
    total, area = (
        values.narrow(-2, margin, height).narrow(-1, margin, width).sum((1, 2, 3))
        for values in (similarity * weights, weights)
    )
    return total / area.clamp_min(1e-12)
