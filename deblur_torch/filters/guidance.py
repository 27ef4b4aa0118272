"""The guided filter and two of its variants.

In each window the result is a linear function of the guide, fitted to the image; ``epsilon`` is the variance
under which the guide counts as flat. A colour guide steers each channel of a colour image by its own, and a
grey image by its luma. Gradients reach the image and the guide.
"""

import torch
from torch import Tensor

from deblur_torch.filters.bilateral import as_guide
from deblur_torch.filters.rank import median
from deblur_torch.filters.windows import box_mean, check_positive, gaussian_mean, local_moments
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.colour import to_grey

_FLAT = 1e-6


def _guide_for(image: Tensor, guide: Tensor | None) -> Tensor:
    guide = as_guide(guide, image)
    return to_grey(guide) if image.shape[1] == 1 else guide


def _fit(
    image: Tensor, guide: Tensor, size: int, epsilon: float | Tensor, preferred_slope: float | Tensor
) -> Tensor:
    """Ridge regression of the image on the guide in every window, averaged over the windows of a pixel."""
    guide_mean, variance = local_moments(guide, size)
    mean, covariance = guide_mean, variance
    if guide is not image:
        mean = box_mean(image, size)
        covariance = box_mean(image * guide, size) - mean * guide_mean
    slope = (covariance + epsilon * preferred_slope) / (variance + epsilon)
    return box_mean(slope, size) * guide + box_mean(mean - slope * guide_mean, size)


@image_operator
def guided(image: Tensor, guide: Tensor | None = None, *, size: int = 5, epsilon: float = 0.01) -> Tensor:
    """The guided filter: in each window the result is ``a guide + b``, fitted to the image.

    With ``a = cov(guide, image) / (var(guide) + epsilon)`` and ``b = mean(image) - a mean(guide)``, both
    averaged over the windows that hold a pixel. After He, Sun and Tang, "Guided image filtering". A colour
    guide steers each channel of a colour image by its own, and a grey image by its luma.

    Args:
        image: (B, C, H, W) in [0, 1].
        guide: (B, 1 or 3, H, W), whose edges are kept. None is the image itself.
        size: the window's side in pixels, odd.
        epsilon: the regulariser, a variance on the scale [0, 1] under which the guide counts as flat.

    Returns:
        (B, C, H, W). Gradients reach the image and the guide.

    Examples:
        >>> import torch
        >>> from deblur_torch.filters import guided
        >>> grain = 0.5 + 0.01 * torch.randn(1, 1, 16, 16)
        >>> bool(guided(grain).std() < grain.std() / 2)
        True
    """
    check_positive(epsilon=epsilon)
    return _fit(image, _guide_for(image, guide), size, epsilon, 0.0)


@image_operator
def gradient_domain_guided(
    image: Tensor, guide: Tensor | None = None, *, size: int = 5, epsilon: float = 0.01
) -> Tensor:
    """A guided filter whose regulariser adapts to edges, which leaves fewer halos.

    Edges are where the product of the guide's deviations in a 3x3 and in the full window is high. There the
    ridge is weaker, and pulls the slope to 1 in place of 0. After Kou, Chen, Wen and Li, "Gradient domain
    guided image filtering".

    Args:
        image: (B, C, H, W) in [0, 1].
        guide: (B, 1 or 3, H, W), whose edges are kept. None is the image itself.
        size: the window's side in pixels, odd.
        epsilon: the regulariser, a variance on the scale [0, 1] under which the guide counts as flat.

    Returns:
        (B, C, H, W). Gradients reach the image and the guide.
    """
    check_positive(epsilon=epsilon)
    guide = _guide_for(image, guide)
    edges = (local_moments(guide, 3)[1] * local_moments(guide, size)[1] + _FLAT**2).sqrt()
    awareness = (edges + _FLAT) * (1 / (edges + _FLAT)).mean((2, 3), keepdim=True)
    typical = edges.mean((2, 3), keepdim=True)
    slope = torch.sigmoid(4 * (edges - typical) / (typical - edges.amin((2, 3), keepdim=True) + _FLAT))
    return _fit(image, guide, size, epsilon / awareness, slope)


@image_operator
def alternating_guided(image: Tensor, *, size: int = 5, epsilon: float = 0.01, rounds: int = 3) -> Tensor:
    """Remove small detail and keep large edges: ``J = median(guided(guided(image, J), image))``, repeated.

    After Toet, "Alternating guided image filtering". J starts as a Gaussian blur of a quarter of the window,
    and the median is 3x3.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.
        epsilon: the regulariser, a variance on the scale [0, 1] under which the guide counts as flat.
        rounds: how many times J is updated.

    Returns:
        (B, C, H, W). Gradients reach the image.
    """
    check_positive(size=size, rounds=rounds)
    result = gaussian_mean(image, size / 4)
    for _ in range(rounds):
        result = guided(image, result, size=size, epsilon=epsilon)
        result = median(guided(result, image, size=size, epsilon=epsilon))
    return result
