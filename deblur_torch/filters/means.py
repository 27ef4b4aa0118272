"""Mean filters over a square window.

After Gonzalez and Woods, "Digital Image Processing", section 5.3, whose equation numbers these are. Where a
logarithm or a power needs it, values count as at least 1e-6.
"""

import torch
from torch import Tensor

from deblur_torch.filters.restoration import noise_variance
from deblur_torch.filters.windows import box_mean, local_moments, slide
from deblur_torch.ops.checks import image_operator

_BLACK = 1e-6


@image_operator
def arithmetic_mean(image: Tensor, size: int = 3) -> Tensor:
    """The mean of each window, ``sum g / size^2``.

    Gonzalez and Woods, "Digital Image Processing", equation 5-23. Borders are reflected.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.

    Returns:
        (B, C, H, W). Gradients reach the image.
    """
    return box_mean(image, size)


@image_operator
def geometric_mean(image: Tensor, size: int = 3) -> Tensor:
    """The geometric mean of each window, ``exp(mean(log g))``. One black pixel darkens its whole window.

    Gonzalez and Woods, "Digital Image Processing", equation 5-24. Borders are reflected.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.

    Returns:
        (B, C, H, W). Values under 1e-6 count as that, and get no gradient.
    """
    return box_mean(image.clamp_min(_BLACK).log(), size).exp()


@image_operator
def contraharmonic_mean(image: Tensor, size: int = 3, order: float = 1.5) -> Tensor:
    """The contraharmonic mean of each window, ``sum g^(order + 1) / sum g^order``.

    Gonzalez and Woods, "Digital Image Processing", equation 5-26. The sums are taken in the log domain, so no
    order overflows. Borders are reflected.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.
        order: positive to remove pepper, negative to remove salt.

    Returns:
        (B, C, H, W). Values under 1e-6 count as that, and get no gradient.
    """
    logarithm = image.clamp_min(_BLACK).log()
    upper, lower = (slide(exponent * logarithm, size, torch.logaddexp) for exponent in (order + 1, order))
    return (upper - lower).exp()


@image_operator
def harmonic_mean(image: Tensor, size: int = 3) -> Tensor:
    """The harmonic mean of each window, ``1 / mean(1 / g)``, which removes salt but spreads pepper.

    Gonzalez and Woods, "Digital Image Processing", equation 5-25. Borders are reflected.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.

    Returns:
        (B, C, H, W). Values under 1e-6 count as that, and get no gradient.
    """
    return 1 / box_mean(1 / image.clamp_min(_BLACK), size)


@image_operator
def adaptive_local(image: Tensor, size: int = 7, noise: float | Tensor | None = None) -> Tensor:
    """Adaptive local noise reduction: ``g - min(noise^2 / variance, 1) (g - mean)`` over each window.

    Gonzalez and Woods, "Digital Image Processing", equation 5-32. Borders are reflected.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the window's side in pixels, odd.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.

    Returns:
        (B, C, H, W). Gradients reach the image and the noise.
    """
    mean, variance = local_moments(image, size)
    of_noise = noise_variance(image, noise)
    return torch.lerp(image, mean, of_noise / torch.maximum(variance, of_noise))
