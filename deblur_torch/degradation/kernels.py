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
    """The (B, 1, size, size) kernel of a point that spends equal time at each of (B, N, 2) offsets.

    Offsets are (x, y) in pixels from the centre, y pointing down. They are spread bilinearly, so the kernel
    is differentiable in them.
    """
    x, y = (1 - (path.unsqueeze(-1) - _offsets(size, path)).abs()).clamp_min(0).unbind(2)
    return _normalised(y.mT @ x)


def motion_kernel(length: float | Tensor, angle: float | Tensor, size: int | None = None) -> Tensor:
    """Uniform straight motion, to a fraction of a pixel, as (B, 1, size, size).

    ``length`` is in pixels end to end and ``angle`` in degrees counter-clockwise from the x axis; each is a
    number or (B,), and gradients reach both. Leaving out ``size`` reads the longest length on the host.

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
    """``count`` random camera shakes (count, 1, size, size) that span the kernel, centred on their mass.

    The velocity is a drift plus a few slow oscillations, which gives hooks, loops and places of rest.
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
    """Defocus: a disk with a one-pixel soft rim, as (B, 1, size, size). Gradients reach the radius."""
    radii = _as_batch(radius)
    offsets = _offsets(size or 2 * math.ceil(float(radii.detach().max())) + 1, radii)
    return _normalised((radii[:, None, None] + 0.5 - torch.hypot(offsets[:, None], offsets)).clamp(0, 1))


def gaussian_kernel(sigma: float | Tensor, size: int | None = None) -> Tensor:
    """A Gaussian as (B, 1, size, size), by default cut at three deviations. Gradients reach sigma."""
    sigmas = _as_batch(sigma)
    offsets = _offsets(size or 2 * math.ceil(3 * float(sigmas.detach().max())) + 1, sigmas)
    profile = torch.exp(-0.5 * (offsets / sigmas[:, None].clamp_min(1e-3)).square())
    return _normalised(profile[:, :, None] * profile[:, None])
