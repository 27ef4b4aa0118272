"""Sharpening by adding back the detail that an edge-preserving filter removes."""

from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

from deblur_torch.enhancement.sharpening import limit_halos
from deblur_torch.filters.bilateral import rolling_guidance
from deblur_torch.filters.guidance import alternating_guided, gradient_domain_guided, guided
from deblur_torch.filters.restoration import noise_variance
from deblur_torch.filters.structure import relative_total_variation
from deblur_torch.filters.windows import check_positive, local_moments
from deblur_torch.metrics.cpbd import cpbd
from deblur_torch.ops.checks import image_operator, per_image
from deblur_torch.ops.constants import is_tracing

# The noise margin and the overshoot are our own design, not the paper's.
_DARKEST = 1e-3
_NOISE_MARGIN = 8.0
_OVERSHOOT = 0.25


def _boost(image: Tensor, amount: float | Tensor, smooth: Callable[[Tensor], Tensor]) -> Tensor:
    return image + per_image(amount, image, "amount") * (image - smooth(image))


@image_operator
def sharpen_guided(
    image: Tensor, amount: float | Tensor = 1.0, *, size: int = 5, epsilon: float = 0.01
) -> Tensor:
    """Sharpen by ``image + amount * (image - guided(image))``; see ``filters.guided``.

    Args:
        image: (B, C, H, W) in [0, 1].
        amount: the gain of the added detail, a number or (B,).
        size: the window's side in pixels, odd.
        epsilon: the regulariser, a variance on the scale [0, 1] under which the guide counts as flat.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image and the amount.
    """
    return _boost(image, amount, partial(guided, size=size, epsilon=epsilon))


@image_operator
def sharpen_gradient_guided(
    image: Tensor, amount: float | Tensor = 1.0, *, size: int = 5, epsilon: float = 0.01
) -> Tensor:
    """Sharpen by ``image + amount * (image - F(image))``, with F ``filters.gradient_domain_guided``.

    Args:
        image: (B, C, H, W) in [0, 1].
        amount: the gain of the added detail, a number or (B,).
        size: the window's side in pixels, odd.
        epsilon: the regulariser, a variance on the scale [0, 1] under which the guide counts as flat.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image and the amount.
    """
    return _boost(image, amount, partial(gradient_domain_guided, size=size, epsilon=epsilon))


@image_operator
def sharpen_alternating_guided(
    image: Tensor, amount: float | Tensor = 0.5, *, size: int = 5, epsilon: float = 0.01
) -> Tensor:
    """Sharpen by ``image + amount * (image - F(image))``, with F ``filters.alternating_guided``.

    Args:
        image: (B, C, H, W) in [0, 1].
        amount: the gain of the added detail, a number or (B,).
        size: the window's side in pixels, odd.
        epsilon: the regulariser, a variance on the scale [0, 1] under which the guide counts as flat.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image and the amount.
    """
    return _boost(image, amount, partial(alternating_guided, size=size, epsilon=epsilon))


@image_operator
def sharpen_by_structure(
    image: Tensor,
    amount: float | Tensor = 0.5,
    *,
    noise: float | Tensor | None = None,
    sigma_space: float = 1.0,
    sigma_range: float = 0.2,
    tolerance: float = 0.02,
    rounds: int = 3,
) -> Tensor:
    """Add detail to the V of HSV, round after round, until CPBD settles. Hue and saturation stay.

    After Rahimi and Shayegan, "Reducing blur with a guided filter based on total variation". Detail is V
    minus its rolling guidance filter, whose first guide is V's structure by relative total variation.

    The gain at each pixel and the stopping rule are our own. The gain is ``amount * v / (v + 8 noise^2)``,
    with v the variance of a 5x5 window less that of the noise, so flat areas keep their grain; halos are
    limited to a quarter of the local range. An image stops after ``rounds``, or after a round that raises its
    CPBD by less than ``tolerance``; no gradients reach that choice.

    Args:
        image: (B, C, H, W) in [0, 1].
        amount: the gain of the added detail, a number or (B,).
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        sigma_space: of the rolling guidance filter, in pixels.
        sigma_range: of that filter, on the scale [0, 1].
        tolerance: the least rise in CPBD for which another round is run.
        rounds: the most rounds.

    Returns:
        (B, C, H, W) in [0, 1].
    """
    check_positive(rounds=rounds)
    original = value = image.amax(1, keepdim=True)
    variance = noise_variance(original, noise)
    signal = (local_moments(original, 5)[1] - variance).clamp_min(0)
    gain = per_image(amount, image, "amount") * signal / (signal + _NOISE_MARGIN * variance)
    result, score = image, cpbd(image)
    active = torch.ones_like(score, dtype=torch.bool)
    for _ in range(rounds):
        structure = relative_total_variation(value, rounds=3, steps=20)
        base = rolling_guidance(value, structure, sigma_space=sigma_space, sigma_range=sigma_range)
        boosted = limit_halos(value + gain * (value - base), original, _OVERSHOOT)
        boosted = boosted.clamp(original.clamp_max(0), original.clamp_min(1))
        value = torch.where(active.view(-1, 1, 1, 1), boosted, value)
        result = image * (1 + (value - original) / original.clamp_min(_DARKEST))
        previous, score = score, cpbd(result)
        active = active & (score - previous >= tolerance)
        if not is_tracing() and not active.any():
            break
    return result
