"""How much worse an estimated kernel restores an image than the true one."""

from torch import Tensor

from deblur_torch.metrics.alignment import align_by_shift
from deblur_torch.metrics.fidelity import mse
from deblur_torch.ops.checks import image_operator


@image_operator
def aligned_mse(image: Tensor, truth: Tensor, *, border: int = 15, max_shift: int = 12) -> Tensor:
    """Mean squared error (B,) after the best shift of ``image``, with ``border`` pixels of ``truth`` cut.

    A blind method cannot know where the scene lay: moving the kernel one way and the image the other
    explains the photo equally well. Every shift up to ``max_shift`` is tried in quarter pixels, with
    bilinear interpolation. Gradients pass through the error at the best shift, not through its choice.
    """
    return mse(*align_by_shift(image, truth, border=border, max_shift=max_shift))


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
