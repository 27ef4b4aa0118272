"""Parallel projections: the Radon transform, back-projection and the ramp filter.

After Gonzalez and Woods, "Digital Image Processing", section 5.11. The projection at angle t sums along the
lines ``x cos t + y sin t = rho``, with the origin at pixel ``size // 2`` and y pointing up. A sinogram is
(B, C, angles, bins), with ``rho = 0`` at ``bins // 2``. Outside the image everything is zero.
"""

import math
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.checks import check_image, image_operator
from deblur_torch.ops.fourier import fast_size
from deblur_torch.ops.precision import full_precision

Angles = int | Sequence[float] | Tensor

_SAMPLES_AT_ONCE = 2**21


def _radians(angles: Angles, like: Tensor) -> Tensor:
    if isinstance(angles, int):
        angles = torch.arange(max(angles, 0), dtype=like.dtype, device=like.device) * 180 / angles
    degrees = torch.as_tensor(angles, dtype=like.dtype, device=like.device)
    if not degrees.numel():
        raise ValueError("angles must be a positive count or a list of degrees")
    return degrees.deg2rad().reshape(-1, 1, 1)


def _offsets(size: int, like: Tensor) -> Tensor:
    return torch.arange(size, dtype=like.dtype, device=like.device) - size // 2


def _sample(planes: Tensor, x: Tensor, y: Tensor) -> Tensor:
    """Read (N, C, H, W) bilinearly at (1 or N, h, w) offsets from its centre, y pointing down."""
    height, width = planes.shape[-2:]
    grid = torch.stack([(2 * (x + width // 2) + 1) / width, (2 * (y + height // 2) + 1) / height], -1) - 1
    return F.grid_sample(planes, grid, align_corners=False)


@image_operator
def radon(image: Tensor, angles: Angles = 180) -> Tensor:
    """The Radon transform: the sums along the lines ``x cos t + y sin t = rho``, sampled bilinearly.

    After Gonzalez and Woods, "Digital Image Processing", section 5.11. The origin is pixel ``size // 2`` and
    y points up, so at 0 degrees the projection holds the column sums. Gradients reach the image and the
    angles.

    Args:
        image: (B, C, H, W) in [0, 1].
        angles: a count A, spread evenly over [0, 180), or the A angles t in degrees.

    Returns:
        The sinogram (B, C, A, bins). The bins span the diagonal, with ``rho = 0`` at ``bins // 2``.

    Examples:
        >>> import torch
        >>> from deblur_torch.ops import radon
        >>> radon(torch.ones(1, 1, 2, 3), [0.0]).round().flatten().tolist()
        [0.0, 0.0, 2.0, 2.0, 2.0, 0.0, 0.0]
    """
    bins = 2 * math.ceil(math.hypot(image.shape[-2] // 2, image.shape[-1] // 2)) + 3
    along = _offsets(bins, image)
    rho = along.unsqueeze(1)
    planes = image.flatten(0, 1).unsqueeze(0)
    projections = []
    for group in _radians(angles, image).split(max(1, _SAMPLES_AT_ONCE // (planes.shape[1] * bins**2))):
        x, y = rho * group.cos() + along * group.sin(), along * group.cos() - rho * group.sin()
        projections.append(_sample(planes, x.view(1, -1, bins), y.view(1, -1, bins)).sum(-1))
    return torch.cat(projections, -1).view(*image.shape[:2], -1, bins)


@full_precision
def back_project(sinogram: Tensor, shape: Sequence[int], angles: Angles | None = None) -> Tensor:
    """Back-projection, ``f(x, y) = sum_t sinogram(t, x cos t + y sin t)``.

    This is the adjoint of ``radon`` up to interpolation. Gradients reach the sinogram and the angles.

    Args:
        sinogram: (B, C, A, bins), as ``radon`` gives it.
        shape: ends in the (H, W) of the result.
        angles: the A angles in degrees. None spreads them evenly over [0, 180).

    Returns:
        (B, C, H, W), not normalised.
    """
    check_image(sinogram, "sinogram")
    batch, channels, count, bins = sinogram.shape
    radians = _radians(count if angles is None else angles, sinogram)
    if len(radians) != count:
        raise ValueError(f"the sinogram has {count} projections, but {len(radians)} angles were given")
    x, y = _offsets(shape[-1], sinogram), _offsets(shape[-2], sinogram).unsqueeze(1)
    rows = sinogram.permute(2, 0, 1, 3).reshape(count, batch * channels, 1, bins)
    image = sinogram.new_zeros(batch * channels, shape[-2], shape[-1])
    at_once = max(1, _SAMPLES_AT_ONCE // image.numel())
    for projections, group in zip(rows.split(at_once), radians.split(at_once), strict=True):
        rho = x * group.cos() - y * group.sin()
        image = image + _sample(projections, rho, torch.zeros_like(rho)).sum(0)
    return image.view(batch, channels, shape[-2], shape[-1])


@full_precision
def ramp_filter(sinogram: Tensor, window: str = "none") -> Tensor:
    """Multiply each projection's spectrum by ``|f|``, in cycles per bin.

    The ramp is the transform of its sampled impulse response, since sampling ``|f|`` itself would shift the
    level of the reconstruction. Gradients reach the sinogram.

    Args:
        sinogram: (B, C, A, bins), as ``radon`` gives it.
        window: the taper of the ramp filter: ``none``, ``hamming`` or ``hann``.

    Returns:
        (B, C, A, bins).
    """
    constant_parts = {"none": 1.0, "hamming": 0.54, "hann": 0.5}
    if window not in constant_parts:
        raise ValueError(f"unknown window {window!r}; choose {', '.join(constant_parts)}")
    bins = sinogram.shape[-1]
    size = 2 * fast_size(bins)
    lag = _offsets(size, sinogram).roll(size // 2).abs()
    ramp = torch.fft.rfft(torch.where(lag == 0, 0.25, -(lag % 2) / (torch.pi * lag).square())).real
    cosine = torch.cos(2 * torch.pi * lag.narrow(0, 0, len(ramp)) / size)
    taper = constant_parts[window] + (1 - constant_parts[window]) * cosine
    return torch.fft.irfft(torch.fft.rfft(sinogram, n=size) * (ramp * taper), n=size).narrow(-1, 0, bins)


@full_precision
def filtered_back_project(
    sinogram: Tensor, shape: Sequence[int], angles: Angles | None = None, *, window: str = "none"
) -> Tensor:
    """Invert ``radon``: ``pi / A * back_project(ramp_filter(sinogram))``.

    The angles must cover half a turn evenly. Gradients reach the sinogram and the angles.

    Args:
        sinogram: (B, C, A, bins), as ``radon`` gives it.
        shape: ends in the (H, W) of the result.
        angles: the A angles in degrees. None spreads them evenly over [0, 180).
        window: the taper of the ramp filter: ``none``, ``hamming`` or ``hann``.

    Returns:
        (B, C, H, W) on the scale of the projected image, not clipped.
    """
    check_image(sinogram, "sinogram")
    return back_project(ramp_filter(sinogram, window), shape, angles) * (math.pi / sinogram.shape[-2])
