"""Radial filters in the frequency domain.

After Gonzalez and Woods, "Digital Image Processing", sections 4.8 to 4.10, whose equation numbers these are.
Frequencies are in cycles per pixel, so 0.5 is the highest along an axis; the textbook's D0 on a P x P grid is
``cutoff * P``. ``shape`` is ``ideal``, ``gaussian`` or ``butterworth``, and ``order`` is the Butterworth
filter's. Nothing is clipped: what a high-pass or a band-pass returns is signed.
"""

import torch
from torch import Tensor

from deblur_torch.filters.windows import check_positive
from deblur_torch.ops.checks import image_operator, per_image
from deblur_torch.ops.fourier import power
from deblur_torch.ops.padding import Border
from deblur_torch.ops.response import apply_response

SHAPES = ("ideal", "gaussian", "butterworth")

_DARKEST = 1 / 255


def radial(x: Tensor, y: Tensor) -> Tensor:
    """The distance of a frequency from zero."""
    return (x.square() + y.square()).sqrt()


def low_pass_response(distance: Tensor, cutoff: float, shape: str, order: float) -> Tensor:
    """The gain at ``distance`` from the centre of a pass band (4-111, 4-116, 4-117)."""
    check_positive(cutoff=cutoff, order=order)
    if shape == "ideal":
        return (distance <= cutoff).to(distance.dtype)
    if shape == "gaussian":
        return torch.exp(-0.5 * (distance / cutoff).square())
    if shape == "butterworth":
        return 1 / (1 + (distance / cutoff) ** (2 * order))
    raise ValueError(f"unknown shape {shape!r}; choose {', '.join(SHAPES)}")


@image_operator
def low_pass(
    image: Tensor, cutoff: float = 0.1, *, shape: str = "gaussian", order: int = 2, border: Border = "reflect"
) -> Tensor:
    """Keep the frequencies under a cut-off.

    At frequency D the gain is 1 up to ``cutoff`` (ideal), ``exp(-D^2 / (2 cutoff^2))`` (Gaussian) or
    ``1 / (1 + (D / cutoff)^(2 order))`` (Butterworth). Gonzalez and Woods, "Digital Image Processing",
    equations 4-111, 4-116 and 4-117.

    Args:
        image: (B, C, H, W) in [0, 1].
        cutoff: the cut-off frequency in cycles per pixel, over 0; 0.5 is the highest along an axis.
        shape: the profile of the gain: ``ideal``, ``gaussian`` or ``butterworth``.
        order: the order of a Butterworth filter.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image.

    Examples:
        >>> import torch
        >>> from deblur_torch.filters import low_pass
        >>> stripes = torch.tensor([0.0, 1.0]).repeat(1, 1, 8, 4)
        >>> low_pass(stripes, 0.1, border="circular")[0, 0, 0, :4].round(decimals=2)
        tensor([0.5000, 0.5000, 0.5000, 0.5000])
    """
    return apply_response(image, lambda x, y: low_pass_response(radial(x, y), cutoff, shape, order), border)


@image_operator
def high_pass(
    image: Tensor, cutoff: float = 0.1, *, shape: str = "gaussian", order: int = 2, border: Border = "reflect"
) -> Tensor:
    """Keep the frequencies over a cut-off: ``image - low_pass(image)``.

    Gonzalez and Woods, "Digital Image Processing", equation 4-118.

    Args:
        image: (B, C, H, W) in [0, 1].
        cutoff: the cut-off frequency in cycles per pixel, over 0; 0.5 is the highest along an axis.
        shape: the profile of the gain: ``ideal``, ``gaussian`` or ``butterworth``.
        order: the order of a Butterworth filter.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), signed. Gradients reach the image.
    """
    return image - low_pass(image, cutoff, shape=shape, order=order, border=border)


@image_operator
def band_pass(
    image: Tensor,
    centre: float = 0.15,
    width: float = 0.05,
    *,
    shape: str = "gaussian",
    order: int = 2,
    border: Border = "reflect",
) -> Tensor:
    """Keep a ring of frequencies.

    With ``r = (D^2 - centre^2) / (D width)`` the Gaussian gain is ``exp(-r^2)`` (4-150), and the Butterworth
    gain ``1 / (1 + r^(2 order))``. Gonzalez and Woods, "Digital Image Processing", equation 4-148.

    Args:
        image: (B, C, H, W) in [0, 1].
        centre: the ring's radius in cycles per pixel.
        width: the ring's width in cycles per pixel.
        shape: the profile of the gain: ``ideal``, ``gaussian`` or ``butterworth``.
        order: the order of a Butterworth filter.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), signed. Gradients reach the image.
    """
    check_positive(centre=centre, width=width)

    def response(x: Tensor, y: Tensor) -> Tensor:
        distance = radial(x, y)
        if shape == "ideal":
            return low_pass_response((distance - centre).abs(), width / 2, shape, order)
        reach = width / 2**0.5 if shape == "gaussian" else width
        return low_pass_response((distance - centre**2 / distance).abs(), reach, shape, order)

    return apply_response(image, response, border)


@image_operator
def band_reject(
    image: Tensor,
    centre: float = 0.15,
    width: float = 0.05,
    *,
    shape: str = "gaussian",
    order: int = 2,
    border: Border = "reflect",
) -> Tensor:
    """Remove a ring of frequencies: ``image - band_pass(image)``.

    Gonzalez and Woods, "Digital Image Processing", section 4.10.

    Args:
        image: (B, C, H, W) in [0, 1].
        centre: the ring's radius in cycles per pixel.
        width: the ring's width in cycles per pixel.
        shape: the profile of the gain: ``ideal``, ``gaussian`` or ``butterworth``.
        order: the order of a Butterworth filter.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image.
    """
    return image - band_pass(image, centre, width, shape=shape, order=order, border=border)


@image_operator
def enclosed_power(image: Tensor, cutoff: float | Tensor = 0.1) -> Tensor:
    """The percentage of the power up to a frequency: ``100 sum(|F|^2 where D <= cutoff) / sum(|F|^2)``.

    Gonzalez and Woods, "Digital Image Processing", equation 4-114. Gradients reach the image, not the
    cut-off.

    Args:
        image: (B, C, H, W) in [0, 1].
        cutoff: in cycles per pixel, a number or (B,).

    Returns:
        (B,) from 0 to 100. A black image gives 100.
    """
    y, x = (torch.fft.fftfreq(side, dtype=image.dtype, device=image.device) for side in image.shape[-2:])
    spectrum = power(torch.fft.fft2(image, norm="ortho"))
    outside = spectrum * (radial(x, y.unsqueeze(1)) > per_image(cutoff, image, "cutoff"))
    return 100 * (1 - outside.sum((1, 2, 3)) / spectrum.sum((1, 2, 3)).clamp_min(1e-12))


@image_operator
def laplacian(image: Tensor, *, border: Border = "reflect") -> Tensor:
    """The Laplacian by its exact transfer function, ``-4 pi^2 D^2`` at D cycles per pixel.

    Gonzalez and Woods, "Digital Image Processing", equation 4-123.

    Args:
        image: (B, C, H, W) in [0, 1].
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), signed. Gradients reach the image.
    """
    return apply_response(image, lambda x, y: -4 * torch.pi**2 * (x.square() + y.square()), border)


@image_operator
def laplacian_sharpen(image: Tensor, amount: float | Tensor = 0.25, *, border: Border = "reflect") -> Tensor:
    """Sharpen by ``image - amount * laplacian(image)``.

    Gonzalez and Woods, "Digital Image Processing", equation 4-126.

    Args:
        image: (B, C, H, W) in [0, 1].
        amount: in square pixels, a number or (B,). ``sigma^2 / 2`` undoes a slight Gaussian blur.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image and the amount.
    """
    return image - per_image(amount, image, "amount") * laplacian(image, border=border)


@image_operator
def high_frequency_emphasis(
    image: Tensor,
    amount: float | Tensor = 0.75,
    offset: float | Tensor = 0.5,
    cutoff: float = 0.05,
    *,
    shape: str = "gaussian",
    order: int = 2,
    border: Border = "reflect",
) -> Tensor:
    """Filter by ``offset * image + amount * high_pass(image)``.

    Gonzalez and Woods, "Digital Image Processing", equation 4-133.

    Args:
        image: (B, C, H, W) in [0, 1].
        amount: the gain of the added detail, a number or (B,).
        offset: the gain at frequency zero, a number or (B,).
        cutoff: the cut-off frequency in cycles per pixel, over 0; 0.5 is the highest along an axis.
        shape: the profile of the gain: ``ideal``, ``gaussian`` or ``butterworth``.
        order: the order of a Butterworth filter.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the amount and the offset.
    """
    detail = high_pass(image, cutoff, shape=shape, order=order, border=border)
    return per_image(offset, image, "offset") * image + per_image(amount, image, "amount") * detail


@image_operator
def high_boost(
    image: Tensor,
    amount: float | Tensor = 2.0,
    cutoff: float = 0.15,
    *,
    shape: str = "gaussian",
    order: int = 2,
    border: Border = "reflect",
) -> Tensor:
    """Sharpen by ``image + amount * high_pass(image)``.

    Gonzalez and Woods, "Digital Image Processing", equation 4-131.

    Args:
        image: (B, C, H, W) in [0, 1].
        amount: the gain of the added detail, a number or (B,).
        cutoff: the cut-off frequency in cycles per pixel, over 0; 0.5 is the highest along an axis.
        shape: the profile of the gain: ``ideal``, ``gaussian`` or ``butterworth``.
        order: the order of a Butterworth filter.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image and the amount.
    """
    return high_frequency_emphasis(image, amount, 1.0, cutoff, shape=shape, order=order, border=border)


@image_operator
def unsharp_mask(image: Tensor, amount: float | Tensor = 1.0, sigma: float = 1.0) -> Tensor:
    """Sharpen by ``image + amount * (image - Gaussian * image)``.

    Gonzalez and Woods, "Digital Image Processing", equations 4-128 to 4-130.

    Args:
        image: (B, C, H, W) in [0, 1].
        amount: the gain of the added detail, a number or (B,).
        sigma: the Gaussian's standard deviation in pixels.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image and the amount.

    Examples:
        >>> import torch
        >>> from deblur_torch.filters import unsharp_mask
        >>> edge = torch.tensor([0.2, 0.8]).repeat_interleave(4).expand(1, 1, 8, 8)
        >>> unsharp_mask(edge)[0, 0, 0, 3:5].round(decimals=1)
        tensor([0., 1.])
    """
    check_positive(sigma=sigma)
    return high_boost(image, amount, 1 / (2 * torch.pi * sigma))


@image_operator
def homomorphic(
    image: Tensor,
    low: float = 0.5,
    high: float = 1.2,
    cutoff: float = 0.005,
    *,
    steepness: float = 1.0,
    border: Border = "reflect",
) -> Tensor:
    """Even out the lighting by damping the low frequencies of the logarithm.

    The gain is ``low + (high - low) (1 - exp(-steepness D^2 / cutoff^2))`` (4-147), but the mean of the
    logarithm is kept, so the exposure stays. One grey level is added before the logarithm and taken off after
    it. Gonzalez and Woods, "Digital Image Processing", section 4.9.

    Args:
        image: (B, C, H, W) in [0, 1].
        low: the gain at low frequencies; under 1 it evens out the lighting.
        high: the gain at high frequencies; over 1 it raises the local contrast.
        cutoff: the cut-off frequency in cycles per pixel, over 0; 0.5 is the highest along an axis.
        steepness: how fast the gain rises from one to the other, over 0.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image.
    """
    check_positive(cutoff=cutoff, steepness=steepness)
    logarithm = (image.clamp_min(0) + _DARKEST).log()
    level = logarithm.mean((2, 3), keepdim=True)
    reach = cutoff / (2 * steepness) ** 0.5
    filtered = high_frequency_emphasis(logarithm - level, high - low, low, reach, border=border)
    return (filtered + level).exp() - _DARKEST
