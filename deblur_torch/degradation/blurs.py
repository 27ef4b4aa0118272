"""Blurs by name, and those that are modelled in the frequency domain.

Equation numbers are those of Gonzalez and Woods, "Digital Image Processing".
"""

import math

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import disk_kernel, gaussian_kernel, motion_kernel
from deblur_torch.ops.checks import image_operator, per_image
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.fourier import frequencies, kernel_from_transfer
from deblur_torch.ops.padding import Border
from deblur_torch.ops.response import apply_response

_REFERENCE_SIDE = 480
"""The image side in pixels to which the strength of turbulence refers."""


def _turbulence(x: Tensor, y: Tensor, strength: float | Tensor) -> Tensor:
    if not isinstance(strength, Tensor) and strength < 0:
        raise ValueError(f"strength must be zero or more, got {strength}")
    return torch.exp(-strength * (_REFERENCE_SIDE**2 * (x.square() + y.square())) ** (5 / 6))


def turbulence_kernel(strength: float = 0.001, size: int | None = None) -> Tensor:
    """The kernel of ``add_turbulence``: the inverse transform of ``exp(-strength (u^2 + v^2)^(5/6))``.

    Args:
        strength: zero or more; 0.00025 is low and 0.0025 severe. No gradients reach it.
        size: the side in pixels. None cuts the kernel where 99 % of it is inside.

    Returns:
        (1, 1, size, size), summing to 1.
    """
    size = size or 2 * math.ceil(400 * max(strength, 0) ** 0.6) + 3
    shape = (4 * size, 4 * size)
    y, x = frequencies(shape, torch.empty(0))
    kernel = kernel_from_transfer(_turbulence(x, y, strength), shape, (size, size))
    return (kernel / kernel.sum()).view(1, 1, size, size)


def named_kernel(description: Tensor | str) -> Tensor:
    """Make a kernel from a short description.

    Args:
        description: ``gaussian:SIGMA``, ``disk:RADIUS``, ``motion:LENGTH,ANGLE`` or ``turbulence:STRENGTH``,
            in pixels and degrees. A tensor is returned as it is.

    Returns:
        (1, 1, h, w), summing to 1.

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import named_kernel
        >>> named_kernel("motion:9,30").shape
        torch.Size([1, 1, 13, 13])
    """
    if not isinstance(description, str):
        return description
    name, _, text = description.partition(":")
    try:
        numbers = [float(number) for number in text.split(",")]
    except ValueError:
        numbers = []
    match name, numbers if all(map(math.isfinite, numbers)) else []:
        case "gaussian", [sigma] if sigma >= 0:
            return gaussian_kernel(sigma)
        case "disk", [radius] if radius >= 0:
            return disk_kernel(radius)
        case "motion", [length, angle]:
            return motion_kernel(length, angle)
        case "turbulence", [strength]:
            return turbulence_kernel(strength)
    raise ValueError(
        f"cannot read the kernel {description!r}; write gaussian:SIGMA, disk:RADIUS, motion:LENGTH,ANGLE "
        "or turbulence:STRENGTH, with sizes of zero or more"
    )


@image_operator
def add_blur(image: Tensor, kernel: Tensor | str = "gaussian:1", *, border: Border = "reflect") -> Tensor:
    """Blur by convolution, ``kernel * image``. Gradients reach the image and a tensor kernel.

    Args:
        image: (B, C, H, W) in [0, 1].
        kernel: (h, w), (B, 1, h, w), or a description for ``named_kernel``.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W).

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import add_blur
        >>> point = torch.nn.functional.pad(torch.ones(1, 1, 1, 1), (4, 4, 4, 4))
        >>> add_blur(point, "motion:4,0")[0, 0, 4, 2:7].mul(8).round().tolist()
        [1.0, 2.0, 2.0, 2.0, 1.0]
    """
    return convolve(image, named_kernel(kernel), border)


@image_operator
def add_turbulence(image: Tensor, strength: float | Tensor = 0.001, *, border: Border = "reflect") -> Tensor:
    """Blur by atmospheric turbulence, ``H = exp(-strength (u^2 + v^2)^(5/6))``.

    Gonzalez and Woods, "Digital Image Processing", equation 5-68. u and v count cycles in 480 pixels, so that
    the blur does not depend on the image's size. Gradients reach the image and the strength.

    Args:
        image: (B, C, H, W) in [0, 1].
        strength: a number or (B,), zero or more; 0.00025 is low and 0.0025 severe.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W).
    """
    strengths = per_image(strength, image, "strength") if isinstance(strength, Tensor) else strength
    return apply_response(image, lambda x, y: _turbulence(x, y, strengths), border)


@image_operator
def add_uniform_motion(
    image: Tensor, length: float | Tensor = 15.0, angle: float | Tensor = 0.0, *, border: Border = "reflect"
) -> Tensor:
    """Blur by straight motion with its exact transfer function, ``H = sinc(u a + v b)`` for a travel (a, b).

    Gonzalez and Woods, "Digital Image Processing", equation 5-77. Their phase factor is left out, so the
    result is centred on mid-exposure like ``motion_kernel``. Gradients reach the image, the length and the
    angle.

    Args:
        image: (B, C, H, W) in [0, 1].
        length: pixels from end to end, a number or (B,).
        angle: degrees counter-clockwise from the x axis, a number or (B,).
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), not clipped.
    """
    lengths, radians = per_image(length, image, "length"), per_image(angle, image, "angle").deg2rad()
    return apply_response(
        image, lambda x, y: torch.sinc(lengths * (x * radians.cos() - y * radians.sin())), border
    )
