"""The noise level that a deconvolution works with."""

from torch import Tensor

from deblur_torch.deconvolution.learned.effective_noise import LEAST_NOISE, estimate_effective_noise
from deblur_torch.ops.checks import per_image
from deblur_torch.ops.constants import is_tracing
from deblur_torch.weights.networks import Weights


def checked_noise(image: Tensor, noise: float | Tensor) -> Tensor:
    """A given deviation as (B, 1, 1, 1)."""
    level = per_image(noise, image, "noise")
    if not is_tracing() and not ((level >= 0) & (level <= 1)).all():
        raise ValueError(f"noise is a standard deviation on the scale [0, 1], got {noise}")
    return level


def noise_level(
    image: Tensor, kernel: Tensor, noise: float | Tensor | None, weights: Weights = None
) -> Tensor:
    """The given deviation as (B, 1, 1, 1), or ``estimate_effective_noise`` for None."""
    if noise is None:
        return per_image(estimate_effective_noise(image, kernel, weights=weights), image)
    return checked_noise(image, noise).clamp_min(LEAST_NOISE)
