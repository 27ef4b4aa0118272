"""How much worse an estimated kernel restores an image than the true one."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops import fast_size
from deblur_torch.ops.checks import check_image, image_operator
from deblur_torch.ops.precision import in_double

_STEPS_PER_PIXEL = 4


@image_operator
def aligned_mse(image: Tensor, truth: Tensor, *, border: int = 15, max_shift: int = 12) -> Tensor:
    """Mean squared error (B,) after the best shift of ``image``, with ``border`` pixels of ``truth`` cut.

    A blind method cannot know where the scene lay: moving the kernel one way and the image the other
    explains the photo equally well. Every shift up to ``max_shift`` is tried in quarter pixels, with
    bilinear interpolation. Gradients pass through the error at the best shift, not through its choice.
    """
    check_image(truth, "truth")
    if image.shape != truth.shape:
        raise ValueError(f"image has shape {tuple(image.shape)} but truth has {tuple(truth.shape)}")
    height, width = (side - 2 * border for side in image.shape[-2:])
    if not 0 <= max_shift <= border:
        raise ValueError(f"max_shift must lie between 0 and border ({border}), got {max_shift}")
    if min(height, width) < 1:
        raise ValueError(f"a border of {border} leaves nothing of {image.shape[-1]}x{image.shape[-2]} pixels")

    # The error is a small difference of large sums, so they need double precision.
    target = in_double(truth).narrow(-2, border, height).narrow(-1, border, width)
    source = F.pad(in_double(image), (max_shift - border,) * 4)
    shape = (fast_size(source.shape[-2]), fast_size(source.shape[-1]))
    window = torch.fft.rfft2(target.new_ones(height, width), s=shape).conj()
    template = torch.fft.rfft2(target, s=shape).conj()
    errors = []
    for down in range(_STEPS_PER_PIXEL):
        rows = torch.lerp(source, source.roll(-1, -2), down / _STEPS_PER_PIXEL)
        for right in range(_STEPS_PER_PIXEL):
            moved = torch.lerp(rows, rows.roll(-1, -1), right / _STEPS_PER_PIXEL)
            energy = torch.fft.rfft2(moved.square().sum(1), s=shape) * window
            overlap = (torch.fft.rfft2(moved, s=shape) * template).sum(1)
            by_shift = torch.fft.irfft2(energy - 2 * overlap, s=shape)
            by_shift = by_shift.narrow(-2, 0, 2 * max_shift + (down == 0))
            errors.append(by_shift.narrow(-1, 0, 2 * max_shift + (right == 0)).flatten(1))
    least = torch.cat(errors, 1).amin(1) / (image.shape[1] * height * width)
    return (least + target.square().mean((1, 2, 3))).clamp_min(0).to(image.dtype).to(image.device)


@image_operator
def error_ratio(
    image: Tensor, reference: Tensor, truth: Tensor, *, border: int = 15, max_shift: int = 12
) -> Tensor:
    """``aligned_mse`` of ``image`` over that of ``reference``, (B,).

    ``image`` is restored with an estimated kernel and ``reference`` with the true one, both by the same
    non-blind method. 1 is as good as knowing the kernel; under 2 the difference is hard to see. From Levin,
    Weiss, Durand and Freeman, "Understanding and evaluating blind deconvolution algorithms".
    """
    error, least = (
        aligned_mse(restored, truth, border=border, max_shift=max_shift).clamp_min(1e-12)
        for restored in (image, reference)
    )
    return error / least
