"""How much worse an estimated kernel restores an image than the true one."""

from torch import Tensor

from deblur_torch.metrics.alignment import align_by_shift
from deblur_torch.metrics.fidelity import mse
from deblur_torch.ops.checks import image_operator


@image_operator
def aligned_mse(image: Tensor, truth: Tensor, *, border: int = 15, max_shift: int = 12) -> Tensor:
    """Mean squared error after the best shift of the image.

    A blind method cannot know where the scene lay: moving the kernel one way and the image the other explains
    the photo equally well. Every shift up to ``max_shift`` is tried in quarter pixels, with bilinear
    interpolation. Gradients pass through the error at the best shift, not through its choice.

    Args:
        image: (B, C, H, W) in [0, 1].
        truth: the reference, of the same shape.
        border: pixels cut from each side of the truth.
        max_shift: the largest shift along each axis, in pixels; at most ``border``.

    Returns:
        (B,).
    """
    return mse(*align_by_shift(image, truth, border=border, max_shift=max_shift))


@image_operator
def error_ratio(
    image: Tensor, reference: Tensor, truth: Tensor, *, border: int = 15, max_shift: int = 12
) -> Tensor:
    """The error ratio of a blind method: ``aligned_mse(image, truth) / aligned_mse(reference, truth)``.

    From Levin, Weiss, Durand and Freeman, "Understanding and evaluating blind deconvolution algorithms".
    Gradients do not pass through the choice of the shifts.

    Args:
        image: (B, C, H, W) in [0, 1], restored with the estimated kernel.
        reference: restored with the true kernel by the same non-blind method, of the same shape.
        truth: the sharp image, of the same shape.
        border: pixels cut from each side of the truth.
        max_shift: the largest shift along each axis, in pixels; at most ``border``.

    Returns:
        (B,). 1 is as good as knowing the kernel, and under 2 the difference is hard to see.
    """
    error, least = (
        aligned_mse(restored, truth, border=border, max_shift=max_shift).clamp_min(1e-12)
        for restored in (image, reference)
    )
    return error / least
