"""The linear baseline for a blur that differs from pixel to pixel."""

from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.fields import BlurField, apply_blur_field, apply_blur_field_adjoint, as_field
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.conjugate_gradients import conjugate_gradients
from deblur_torch.ops.iteration import Callback, Iteration


def _negative_laplacian(image: Tensor) -> Tensor:
    """``D' D image``, for the differences D between neighbours inside the frame."""
    across, down = F.pad(image.diff(dim=3), (1, 1)), F.pad(image.diff(dim=2), (0, 0, 1, 1))
    return -across.diff(dim=3) - down.diff(dim=2)


@image_operator
def deconvolve_field_gaussian(
    image: Tensor,
    field: BlurField | Tensor,
    *,
    weight: float = 0.01,
    steps: int = 20,
    samples: int | None = None,
    callback: Callback | None = None,
) -> Tensor:
    """Minimise ``|A x - y|^2 + weight |grad x|^2`` for the field's blur A, by conjugate gradients.

    It works on the values given, takes the field as exact, and has no trained weights. The prior is that of
    Levin, Fergus, Durand and Freeman, "Image and depth from a conventional camera with a coded aperture".
    Gradients reach the image and the field.

    Args:
        image: (B, C, H, W).
        field: the blur, or (B, 2, H, W) straight streaks.
        weight: of the prior. Raise it with the noise and the errors of the field.
        steps: of conjugate gradients, from the image itself on.
        samples: as for ``apply_blur_field``.
        callback: is called with the result.

    Returns:
        (B, C, H, W), not clamped.
    """
    if weight < 0 or steps < 1:
        raise ValueError(f"weight must be zero or more and steps at least 1, got {weight} and {steps}")
    field = as_field(field, image)

    def normal(estimate: Tensor) -> Tensor:
        blurred = apply_blur_field(estimate, field, samples)
        return apply_blur_field_adjoint(blurred, field, samples) + weight * _negative_laplacian(estimate)

    residual = apply_blur_field_adjoint(image, field, samples) - normal(image)
    restored = image + conjugate_gradients(normal, lambda values: values, residual, steps, (1, 2, 3))
    if callback:
        callback(Iteration("field", 1, 1, restored))
    return restored
