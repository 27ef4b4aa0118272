"""Blur kernels: straight and curved motion, camera shake, defocus and Gaussian."""

import math

import torch
from torch import Tensor

from deblur_torch.ops.precision import full_precision

_SAMPLES_PER_PIXEL = 8


def _as_batch(value: float | Tensor) -> Tensor:
    tensor = torch.as_tensor(value)
    return (tensor if tensor.is_floating_point() else tensor.to(torch.get_default_dtype())).reshape(-1)


def _offsets(size: int, like: Tensor) -> Tensor:
    return torch.arange(size, dtype=like.dtype, device=like.device) - size // 2


def _normalised(kernel: Tensor) -> Tensor:
    return (kernel / kernel.sum((-2, -1), keepdim=True).clamp_min(1e-12)).unsqueeze(1)


@full_precision
def path_kernel(path: Tensor, size: int) -> Tensor:
    """The kernel of a point that spends equal time at each of N positions.

    The positions are spread bilinearly, so gradients reach them. What falls outside the grid is dropped.

    Args:
        path: (B, N, 2) offsets (x, y) in pixels from the centre, y pointing down.
        size: the side in pixels.

    Returns:
        (B, 1, size, size), summing to 1.
    """
    x, y = (1 - (path.unsqueeze(-1) - _offsets(size, path)).abs()).clamp_min(0).unbind(2)
    return _normalised(y.mT @ x)


def motion_kernel(length: float | Tensor, angle: float | Tensor, size: int | None = None) -> Tensor:
    """The kernel of straight motion at constant speed, to a fraction of a pixel.

    Gradients reach the length and the angle.

    Args:
        length: pixels from end to end, zero or more; a number or (B,).
        angle: degrees counter-clockwise from the x axis; a number or (B,).
        size: the side in pixels. None fits the longest length, and waits for the device to read it.

    Returns:
        (B, 1, size, size), summing to 1.

    Examples:
        >>> from deblur_torch.degradation import motion_kernel
        >>> motion_kernel(4, 0)[0, 0, 3].mul(8).round().tolist()
        [0.0, 1.0, 2.0, 2.0, 2.0, 1.0, 0.0]
    """
    lengths, angles = _as_batch(length), _as_batch(angle)
    like = lengths if isinstance(length, Tensor) else angles
    lengths, radians = torch.broadcast_tensors(lengths.to(like), angles.to(like).deg2rad())
    if size is None:
        if not (lengths >= 0).all():
            raise ValueError("length must be zero or more")
        size = 2 * math.ceil(float(lengths.detach().max()) / 2) + 3
    count = _SAMPLES_PER_PIXEL * size
    times = (torch.arange(count, dtype=like.dtype, device=like.device) + 0.5) / count - 0.5
    travel = lengths[:, None] * torch.stack([radians.cos(), -radians.sin()], -1)
    return path_kernel(times[:, None] * travel[:, None], size)


@full_precision
def shake_kernel(size: int, count: int = 1, generator: torch.Generator | None = None) -> Tensor:
    """Draw kernels of random camera shake, which span the grid and are centred on their mass.

    The velocity is a drift plus a few slow oscillations, which gives hooks, loops and places of rest.

    Args:
        size: the side in pixels.
        count: how many kernels.
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        (count, 1, size, size) on the generator's device, each summing to 1.

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import shake_kernel
        >>> shake_kernel(15, 2, torch.Generator().manual_seed(0)).shape
        torch.Size([2, 1, 15, 15])
    """
    device = None if generator is None else generator.device
    times = torch.linspace(0, 1, _SAMPLES_PER_PIXEL * size, device=device)
    harmonics = torch.arange(8, device=device)
    amplitudes = torch.randn(count, 2, len(harmonics), generator=generator, device=device)
    decay = 0.5 + torch.rand(count, 1, 1, generator=generator, device=device)
    velocity = (amplitudes / (1 + harmonics) ** decay) @ torch.cos(torch.pi * harmonics[:, None] * times)
    path = velocity.cumsum(-1).mT
    path = path - path.mean(1, keepdim=True)
    return path_kernel(path * max((size - 1) // 2 - 0.5, 0) / path.abs().amax((1, 2), keepdim=True), size)


def disk_kernel(radius: float | Tensor, size: int | None = None) -> Tensor:
    """The kernel of defocus: a disk with a soft rim, ``clamp(radius + 1/2 - r, 0, 1)``, normalised.

    Args:
        radius: in pixels, a number or (B,). Gradients reach it.
        size: the side in pixels. None fits the largest radius, and waits for the device to read it.

    Returns:
        (B, 1, size, size), summing to 1.

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import disk_kernel
        >>> disk_kernel(2.0).shape
        torch.Size([1, 1, 5, 5])
    """
    radii = _as_batch(radius)
    offsets = _offsets(size or 2 * math.ceil(float(radii.detach().max())) + 1, radii)
    return _normalised((radii[:, None, None] + 0.5 - torch.hypot(offsets[:, None], offsets)).clamp(0, 1))


def gaussian_kernel(sigma: float | Tensor, size: int | None = None) -> Tensor:
    """A Gaussian kernel, ``exp(-r^2 / (2 sigma^2))``, normalised.

    Args:
        sigma: the standard deviation in pixels, a number or (B,). Gradients reach it.
        size: the side in pixels. None cuts at three times the largest sigma, and waits for the device.

    Returns:
        (B, 1, size, size), summing to 1.

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import gaussian_kernel
        >>> gaussian_kernel(torch.tensor([1.0, 2.0])).shape
        torch.Size([2, 1, 13, 13])
    """
    sigmas = _as_batch(sigma)
    offsets = _offsets(size or 2 * math.ceil(3 * float(sigmas.detach().max())) + 1, sigmas)
    profile = torch.exp(-0.5 * (offsets / sigmas[:, None].clamp_min(1e-3)).square())
    return _normalised(profile[:, :, None] * profile[:, None])
