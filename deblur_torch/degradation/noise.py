"""Additive noise of the classical densities, and their parameters from a flat patch.

After Gonzalez and Woods, "Digital Image Processing", section 5.2. Every density is set by its deviation and
its mean, each a number or (B,), so that one can be swapped for another at equal power. Nothing is clipped.
Gradients reach the image, the deviation and the mean.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Generator, Tensor

from deblur_torch.ops.checks import as_mask, image_operator, per_image


def draw(sampler: Callable[..., Tensor], like: Tensor, generator: Generator | None) -> Tensor:
    """``torch.rand`` or ``torch.randn`` like a tensor. A seed gives one draw on any device, in any dtype."""
    device = like.device if generator is None else generator.device
    return sampler(like.shape, generator=generator, device=device, dtype=torch.float32).to(like)


def _exponential(like: Tensor, generator: Generator | None) -> Tensor:
    return -torch.log1p(-draw(torch.rand, like, generator))


def _add(image: Tensor, standardised: Tensor, deviation: float | Tensor, mean: float | Tensor) -> Tensor:
    if not isinstance(deviation, Tensor) and not deviation >= 0:
        raise ValueError(f"deviation must be zero or more, got {deviation}")
    return image + per_image(deviation, image, "deviation") * standardised + per_image(mean, image, "mean")


@image_operator
def add_gaussian_noise(
    image: Tensor,
    deviation: float | Tensor = 0.01,
    *,
    mean: float | Tensor = 0.0,
    generator: Generator | None = None,
) -> Tensor:
    """Add white Gaussian noise: ``image + mean + deviation * n``, with n standard normal.

    Gonzalez and Woods, "Digital Image Processing", equation 5-3.

    Args:
        image: (B, C, H, W) in [0, 1].
        deviation: the noise's standard deviation on the scale [0, 1], a number or (B,).
        mean: the noise's mean, a number or (B,).
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the deviation and the mean.

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import add_gaussian_noise
        >>> generator = torch.Generator().manual_seed(0)
        >>> add_gaussian_noise(torch.zeros(1, 1, 64, 64), 0.05, generator=generator).std().round(decimals=2)
        tensor(0.0500)
    """
    return _add(image, draw(torch.randn, image, generator), deviation, mean)


@image_operator
def add_rayleigh_noise(
    image: Tensor,
    deviation: float | Tensor = 0.01,
    *,
    mean: float | Tensor = 0.0,
    generator: Generator | None = None,
) -> Tensor:
    """Add Rayleigh noise, ``p(z) = 2 (z - a) / b exp(-(z - a)^2 / b)`` for z over a.

    Gonzalez and Woods, "Digital Image Processing", equation 5-4. It is skewed to the bright side.

    Args:
        image: (B, C, H, W) in [0, 1].
        deviation: the noise's standard deviation on the scale [0, 1], a number or (B,).
        mean: the noise's mean, a number or (B,).
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the deviation and the mean.
    """
    samples = _exponential(image, generator).sqrt()
    return _add(image, (samples - math.sqrt(math.pi / 4)) / math.sqrt(1 - math.pi / 4), deviation, mean)


@image_operator
def add_erlang_noise(
    image: Tensor,
    deviation: float | Tensor = 0.01,
    *,
    order: int = 2,
    mean: float | Tensor = 0.0,
    generator: Generator | None = None,
) -> Tensor:
    """Add Erlang (gamma) noise: the sum of ``order`` exponentials, shifted and scaled.

    Gonzalez and Woods, "Digital Image Processing", equation 5-7. It starts at zero if
    ``mean = deviation * sqrt(order)``.

    Args:
        image: (B, C, H, W) in [0, 1].
        deviation: the noise's standard deviation on the scale [0, 1], a number or (B,).
        order: the number of exponentials, 1 or more.
        mean: the noise's mean, a number or (B,).
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the deviation and the mean.
    """
    if order < 1:
        raise ValueError(f"order must be 1 or more, got {order}")
    samples = sum((_exponential(image, generator) for _ in range(order)), image.new_zeros(()))
    return _add(image, (samples - order) / math.sqrt(order), deviation, mean)


@image_operator
def add_exponential_noise(
    image: Tensor,
    deviation: float | Tensor = 0.01,
    *,
    mean: float | Tensor = 0.0,
    generator: Generator | None = None,
) -> Tensor:
    """Add exponential noise: ``image + mean + deviation * (e - 1)``, with e of density ``exp(-e)``.

    Gonzalez and Woods, "Digital Image Processing", equation 5-10. It starts at zero if ``mean = deviation``.

    Args:
        image: (B, C, H, W) in [0, 1].
        deviation: the noise's standard deviation on the scale [0, 1], a number or (B,).
        mean: the noise's mean, a number or (B,).
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the deviation and the mean.
    """
    return add_erlang_noise(image, deviation, order=1, mean=mean, generator=generator)


@image_operator
def add_uniform_noise(
    image: Tensor,
    deviation: float | Tensor = 0.01,
    *,
    mean: float | Tensor = 0.0,
    generator: Generator | None = None,
) -> Tensor:
    """Add noise that is uniform between ``mean - sqrt(3) deviation`` and ``mean + sqrt(3) deviation``.

    Gonzalez and Woods, "Digital Image Processing", equation 5-13.

    Args:
        image: (B, C, H, W) in [0, 1].
        deviation: the noise's standard deviation on the scale [0, 1], a number or (B,).
        mean: the noise's mean, a number or (B,).
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the deviation and the mean.
    """
    return _add(image, (draw(torch.rand, image, generator) - 0.5) * math.sqrt(12), deviation, mean)


@image_operator
def add_periodic_noise(
    image: Tensor,
    amplitude: float | Tensor = 0.1,
    *,
    x: float | Tensor = 0.11,
    y: float | Tensor = 0.07,
    phase: float | Tensor = 0.0,
) -> Tensor:
    """Add a sine wave, ``amplitude * sin(2 pi (x column + y row) + phase)``.

    Each setting is a number or (B,). Gradients reach the image and all four.

    Args:
        image: (B, C, H, W) in [0, 1].
        amplitude: on the scale [0, 1].
        x: cycles per pixel to the right, from -0.5 to 0.5.
        y: cycles per pixel downwards, likewise.
        phase: radians at the top left pixel.

    Returns:
        (B, C, H, W), not clipped.
    """
    rows, columns = (torch.arange(side, dtype=image.dtype, device=image.device) for side in image.shape[-2:])
    cycles = per_image(x, image, "x") * columns + per_image(y, image, "y") * rows.unsqueeze(1)
    wave = torch.sin(2 * torch.pi * cycles + per_image(phase, image, "phase"))
    return image + per_image(amplitude, image, "amplitude") * wave


class PatchStatistics(NamedTuple):
    """The statistics of the noise in a flat patch; each field is (B,)."""

    mean: Tensor
    """The mean value, which includes the patch's own level."""
    deviation: Tensor
    """The standard deviation about each channel's mean."""
    salt: Tensor
    """The share of white pixels."""
    pepper: Tensor
    """The share of black pixels."""


@image_operator
def patch_statistics(image: Tensor, mask: Tensor | None = None) -> PatchStatistics:
    """The mean, the standard deviation and the shares of salt and pepper in a flat patch.

    Gonzalez and Woods, "Digital Image Processing", equations 5-19 and 5-20.

    The mean includes the patch's own level. With colour it is over all channels, and the deviation is about
    each channel's mean. No gradients reach the two shares.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (H, W) or (B, 1, H, W) weights that mark the patch. None takes the whole image.

    Returns:
        The four statistics, each (B,).
    """
    weights = torch.ones_like(image) if mask is None else as_mask(mask, image)
    weights = weights / weights.sum((2, 3), keepdim=True).clamp_min(1e-12)

    def average(values: Tensor) -> Tensor:
        return (values * weights).sum((2, 3)).mean(1)

    variance = average((image - (image * weights).sum((2, 3), keepdim=True)).square())
    deviation = variance.clamp_min(1e-24).sqrt()
    return PatchStatistics(average(image), deviation, average(image >= 1), average(image <= 0))


def density_parameters(density: str, mean: Tensor, deviation: Tensor) -> tuple[Tensor, Tensor]:
    """The parameters (a, b) of the noise density that has a given mean and standard deviation.

    Gonzalez and Woods, "Digital Image Processing", equations 5-5 to 5-15.

    They are the mean and deviation of ``gaussian``, the start and squared scale of ``rayleigh``, the rate and
    order of ``erlang`` and ``exponential``, and the two ends of ``uniform``.

    Args:
        density: ``gaussian``, ``rayleigh``, ``erlang``, ``exponential`` or ``uniform``.
        mean: (B,), such as that of ``patch_statistics``.
        deviation: (B,), over 0.

    Returns:
        a and b, each (B,). Gradients reach the mean and the deviation.
    """
    spread = 4 * deviation.square() / (4 - math.pi)
    parameters = {
        "gaussian": (mean, deviation),
        "rayleigh": (mean - (math.pi * spread / 4).sqrt(), spread),
        "erlang": (mean / deviation.square(), (mean / deviation).square()),
        "exponential": (1 / deviation, torch.ones_like(deviation)),
        "uniform": (mean - math.sqrt(3) * deviation, mean + math.sqrt(3) * deviation),
    }
    if density not in parameters:
        raise ValueError(f"unknown density {density!r}; choose {', '.join(parameters)}")
    return parameters[density]
