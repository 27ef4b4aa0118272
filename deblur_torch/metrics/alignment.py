"""Bringing a restoration to the truth's position and brightness before it is scored."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.checks import check_image, image_operator
from deblur_torch.ops.fourier import fast_shape


def check_pair(image: Tensor, truth: Tensor) -> None:
    check_image(truth, "truth")
    if image.shape != truth.shape:
        raise ValueError(f"image has shape {tuple(image.shape)} but truth has {tuple(truth.shape)}")


@image_operator
def match_intensity(image: Tensor, truth: Tensor) -> Tensor:
    """Scale each image by its least-squares gain, ``sum(truth * image) / sum(image^2)``.

    Args:
        image: (B, C, H, W) in [0, 1].
        truth: the reference, of the same shape.

    Returns:
        (B, C, H, W), not clipped.
    """
    check_pair(image, truth)
    overlap, energy = ((image * other).sum((1, 2, 3), keepdim=True) for other in (truth, image))
    return image * overlap / energy.clamp_min(1e-12)


def _best_offsets(source: Tensor, target: Tensor, reach: int, steps: int) -> tuple[Tensor, Tensor]:
    """The (B,) row and column in ``source``, in steps of a pixel, at which ``target`` fits best."""
    # Without their common mean, the large sums below lose few digits.
    level = target.mean((2, 3), keepdim=True)
    source, target = source - level, target - level
    shape = fast_shape(source.shape)
    window = torch.fft.rfft2(target.new_ones(target.shape[-2:]), s=shape).conj()
    template = torch.fft.rfft2(target, s=shape).conj()
    errors = []
    for down in range(steps):
        rows = torch.lerp(source, source.roll(-1, -2), down / steps)
        for right in range(steps):
            moved = torch.lerp(rows, rows.roll(-1, -1), right / steps)
            energy = torch.fft.rfft2(moved.square().sum(1), s=shape) * window
            overlap = (torch.fft.rfft2(moved, s=shape) * template).sum(1)
            by_shift = torch.fft.irfft2(energy - 2 * overlap, s=shape)
            errors.append(by_shift.narrow(-2, 0, reach + 1).narrow(-1, 0, reach + 1))
    side = reach * steps + 1
    surface = F.pixel_shuffle(torch.stack(errors, 1), steps).narrow(-2, 0, side).narrow(-1, 0, side)
    best = surface.flatten(1).argmin(1)
    return best // side, best % side


def _window(source: Tensor, offsets: Tensor, steps: int, size: int, dim: int) -> Tensor:
    """``size`` samples along ``dim`` from ``offsets / steps`` on, interpolated linearly."""
    offsets = offsets.view(-1, 1, 1, 1)
    first = offsets // steps + torch.arange(size, device=source.device).view(-1, *[1] * (-1 - dim))
    shape = list(source.shape)
    shape[dim] = size
    before, after = (
        source.gather(dim, index.clamp_max(source.shape[dim] - 1).expand(shape))
        for index in (first, first + 1)
    )
    return torch.lerp(before, after, (offsets % steps).to(source.dtype) / steps)


@image_operator
def align_by_shift(
    image: Tensor, truth: Tensor, *, border: int = 15, max_shift: int = 12, steps_per_pixel: int = 4
) -> tuple[Tensor, Tensor]:
    """Cut ``border`` pixels from ``truth``, and find the part of ``image`` with the least squared error.

    Every shift is tried, with bilinear interpolation. Gradients pass through the shifted image, not through
    the choice of the shift.

    Args:
        image: (B, C, H, W) in [0, 1].
        truth: the reference, of the same shape.
        border: pixels cut from each side.
        max_shift: the largest shift along each axis, in pixels; at most ``border``.
        steps_per_pixel: 1 tries whole pixels, 4 quarter pixels.

    Returns:
        The shifted image and the truth, each (B, C, H - 2 border, W - 2 border).
    """
    check_pair(image, truth)
    height, width = (side - 2 * border for side in image.shape[-2:])
    if not 0 <= max_shift <= border:
        raise ValueError(f"max_shift must lie between 0 and border ({border}), got {max_shift}")
    if steps_per_pixel < 1:
        raise ValueError(f"steps_per_pixel must be at least 1, got {steps_per_pixel}")
    if min(height, width) < 1:
        raise ValueError(f"a border of {border} leaves nothing of {image.shape[-1]}x{image.shape[-2]} pixels")
    target = truth.to(image).narrow(-2, border, height).narrow(-1, border, width)
    source = F.pad(image, (max_shift - border,) * 4)
    rows, columns = _best_offsets(source.detach(), target.detach(), 2 * max_shift, steps_per_pixel)
    moved = _window(source, rows, steps_per_pixel, height, -2)
    return _window(moved, columns, steps_per_pixel, width, -1), target
