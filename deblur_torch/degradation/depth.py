"""Defocus that varies with depth, with occlusion at the depth edges."""

import math
from collections.abc import Callable

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import disk_kernel
from deblur_torch.ops.checks import check_image
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.padding import pad
from deblur_torch.ops.pooling import window_mean
from deblur_torch.ops.precision import full_precision

_FAR_PREFERENCE = 8.0


@full_precision
def aperture_kernel(
    radius: Tensor,
    size: int,
    *,
    blades: int = 0,
    angle: float = 0.0,
    squeeze: float = 1.0,
    rim: float = 0.0,
    softness: float = 0.0,
) -> Tensor:
    """The defocus kernel of a real lens: a disk or a polygon, with an uneven face and a soft edge.

    Gradients reach the radius.

    Args:
        radius: (B,) in pixels; of a polygon, from its centre to the middle of a side.
        size: the side in pixels.
        blades: the sides of the polygon, 3 or more. 0 is a disk.
        angle: degrees by which the shape is turned.
        squeeze: its height over its width, as vignetting leaves it towards the corners.
        rim: over -1. The rim is ``1 + rim`` times as bright as the centre, as under spherical aberration.
        softness: the width of the edge, as a share of the radius.

    Returns:
        (B, 1, size, size), summing to 1.

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import aperture_kernel
        >>> int((aperture_kernel(torch.tensor([2.5]), 9, blades=4) > 1e-6).sum())
        25
    """
    if blades in (1, 2) or blades < 0 or not (squeeze > 0 and rim > -1 and softness >= 0):
        raise ValueError(
            "blades must be 0 or at least 3, squeeze over 0, rim over -1 and softness 0 or more, "
            f"got {blades}, {squeeze}, {rim} and {softness}"
        )
    steps = torch.arange(size, dtype=radius.dtype, device=radius.device) - size // 2
    cos, sin = math.cos(math.radians(angle)), math.sin(math.radians(angle))
    x, y = cos * steps - sin * steps[:, None], (sin * steps + cos * steps[:, None]) / squeeze
    distance = torch.hypot(x, y)
    if blades:
        normals = [2 * math.pi * blade / blades for blade in range(blades)]
        distance = torch.stack([x * math.cos(turn) + y * math.sin(turn) for turn in normals]).amax(0)
    radius = radius.view(-1, 1, 1, 1)
    cover = ((radius - distance) / (1 + softness * radius) + 0.5).clamp(0, 1)
    kernel = cover * (1 + rim * (distance / (radius + 0.5)).clamp(max=1).square())
    return kernel / kernel.sum((2, 3), keepdim=True)


@full_precision
def add_depth_of_field(
    light: Tensor,
    defocus: Tensor,
    *,
    layers: int = 9,
    size: int = 41,
    aperture: Callable[[Tensor, int], Tensor] = disk_kernel,
) -> Tensor:
    """Blur each pixel by its own disk, so that near things spread over far ones and never the other way.

    The depths are cut into layers, which are blurred and laid over one another from the back. Each is divided
    by the blurred cover of all that lies at or behind it, which fills what nearer things hide (Ikoma, Nguyen,
    Metzler, Peng and Wetzstein, "Depth from defocus with learned optics for imaging and occlusion-aware depth
    estimation"). Gradients reach the light and the defocus.

    Args:
        light: (B, C, H, W) linear light. Values over 1 draw bright disks.
        defocus: (B, 1, H, W): the radius in pixels; negative before the plane of focus.
        layers: how many, evenly spaced between each image's extremes; 2 or more.
        size: the kernels' side in pixels, over twice the largest radius.
        aperture: from (B,) radii and ``size`` to kernels, such as a ``partial`` of ``aperture_kernel``.

    Returns:
        (B, C, H, W).

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import add_depth_of_field
        >>> light = torch.rand(1, 3, 32, 32)
        >>> torch.allclose(add_depth_of_field(light, torch.zeros(1, 1, 32, 32)), light, atol=1e-4)
        True
    """
    check_image(light, "light")
    if defocus.shape != (wanted := (len(light), 1, *light.shape[-2:])) or layers < 2:
        raise ValueError(
            f"defocus must have the shape {wanted} and layers be 2 or more, "
            f"got {tuple(defocus.shape)} and {layers}"
        )
    far, near = defocus.amax((1, 2, 3)), defocus.amin((1, 2, 3))
    step = (far - near) / (layers - 1)
    place = (far.view(-1, 1, 1, 1) - defocus) / step.clamp_min(1e-6).view(-1, 1, 1, 1)
    # What shows through the blurred rim of a near thing is guessed from the furthest pixels round it.
    farness = (-_FAR_PREFERENCE * place / (layers - 1)).exp()
    around = window_mean(
        pad(torch.cat([light * farness, farness], 1), size // 2, "replicate"), size // 2 * 2 + 1
    )
    result = around[:, :-1] / around[:, -1:]
    for layer in range(layers):
        own, behind = (1 - (place - layer).abs()).relu(), (layer + 1 - place).clamp(0, 1)
        kernel = aperture((far - layer * step).abs(), size)
        spread = convolve(torch.cat([light * own, own, behind], 1), kernel).clamp_min(0)
        colour, cover = (spread[:, :-1] / spread[:, -1:].clamp_min(1e-4)).split([light.shape[1], 1], 1)
        result = result * (1 - cover.clamp(max=1)) + colour
    return result
