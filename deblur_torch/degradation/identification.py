"""The kernel of a degradation, from a picture whose sharp form is known.

After Gonzalez and Woods, "Digital Image Processing", section 5.6.
"""

import torch
from torch import Tensor

from deblur_torch.ops.checks import check_image, image_operator
from deblur_torch.ops.colour import to_grey
from deblur_torch.ops.derivatives import derivative
from deblur_torch.ops.fourier import kernel_from_transfer, power
from deblur_torch.ops.padding import pad
from deblur_torch.ops.response import hann_window


def _check_size(size: int, image: Tensor) -> None:
    if not 1 <= size <= min(image.shape[-2:]):
        raise ValueError(f"size must lie between 1 and the image's shorter side, got {size}")


def _unit_mass(kernel: Tensor) -> Tensor:
    kernel = kernel.clamp_min(0) + 1e-12
    return kernel / kernel.sum((-2, -1), keepdim=True)


@image_operator
def kernel_from_observation(image: Tensor, sharp: Tensor, size: int, *, damping: float = 1e-3) -> Tensor:
    """Estimate the kernel from a blurred patch G and its sharp form F: ``H = G / F``.

    Gonzalez and Woods, "Digital Image Processing", equation 5-66. A patch is not periodic, so the ratio is
    taken between tapered derivatives, in the least-squares sense. Gradients reach both patches.

    Args:
        image: the blurred patch, (B, C, H, W) in [0, 1], several kernels wide.
        sharp: the sharp patch, of the same shape.
        size: the kernel's side in pixels, at most the image's shorter side.
        damping: is added to the denominator, relative to the derivatives' mean power.

    Returns:
        (B, 1, size, size), non-negative and summing to 1.
    """
    check_image(sharp, "sharp")
    if sharp.shape != image.shape:
        raise ValueError(f"image has shape {tuple(image.shape)} but sharp has {tuple(sharp.shape)}")
    _check_size(size, image)
    taper = hann_window(image.shape, image)
    observed, known = (
        torch.fft.rfft2(taper * torch.cat([derivative(patch, "x"), derivative(patch, "y")], 1))
        for patch in (image, sharp.to(image))
    )
    energy = power(known).sum(1, keepdim=True)
    floor = damping * energy.mean((2, 3), keepdim=True) + 1e-12
    transfer = (observed * known.conj()).sum(1, keepdim=True) / (energy + floor)
    return _unit_mass(kernel_from_transfer(transfer, image.shape, (size, size)))


@image_operator
def kernel_from_impulse(image: Tensor, size: int) -> Tensor:
    """Read the kernel from a picture G of one point of light of strength A: ``H = G / A``.

    Gonzalez and Woods, "Digital Image Processing", equation 5-67.

    The background is the median, and the strength A is what makes the kernel sum to 1. The kernel is cut
    round the centre of mass of what passes a fifth of the peak; no gradients reach that position.

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the kernel's side in pixels, at most the image's shorter side.

    Returns:
        (B, 1, size, size), non-negative and summing to 1.
    """
    _check_size(size, image)
    grey = to_grey(image)
    light = grey - grey.flatten(1).median(1).values.view(-1, 1, 1, 1)
    mass = _unit_mass(light * (light > light.amax((2, 3), keepdim=True) / 5))
    kernel = pad(light, size // 2, "constant")
    for dim, other in ((2, 3), (3, 2)):
        shape = [-1 if axis == dim else 1 for axis in range(4)]
        positions = torch.arange(image.shape[dim], device=image.device).view(shape)
        centre = (mass * positions).sum((2, 3), keepdim=True).round().long()
        index = centre + positions.narrow(dim, 0, size)
        kernel = kernel.gather(
            dim, index.expand(*(kernel.shape[other] if a == other else -1 for a in range(4)))
        )
    return _unit_mass(kernel)
