"""Impulse noise: a share of the pixels is corrupted and the rest are untouched."""

from typing import NamedTuple

import torch
from torch import Generator, Tensor

from deblur_torch.degradation.noise import draw
from deblur_torch.ops.checks import image_operator, per_image

BRIGHT_SHARES = {"bright": 1.0, "dark": 0.0, "both": 0.5}
AMPLITUDES = ("gaussian", "uniform", "constant", "saturated", "random")


class Impulses(NamedTuple):
    """An image with impulse noise, and where the impulses are."""

    image: Tensor
    """(B, C, H, W), the noisy image."""
    hit: Tensor
    """(B, C, H, W) booleans: the values that got an impulse."""


def _amplitudes(name: str, headroom: Tensor, sites: Tensor, generator: Generator | None) -> Tensor:
    if name == "gaussian":
        return (65 + 25 * draw(torch.randn, sites, generator)) / 255
    if name == "uniform":
        return 120 / 255 * draw(torch.rand, sites, generator)
    if name == "constant":
        return torch.full_like(sites, 100 / 255)
    if name == "saturated":
        return torch.full_like(sites, torch.inf)
    if name == "random":
        return headroom * draw(torch.rand, sites, generator)
    raise ValueError(f"unknown amplitude {name!r}; choose {', '.join(AMPLITUDES)}")


@image_operator
def draw_impulses(
    image: Tensor,
    rate: float | Tensor = 0.2,
    *,
    polarity: str = "both",
    amplitude: str = "gaussian",
    whole_pixels: bool = False,
    generator: Generator | None = None,
) -> Impulses:
    """Add impulses at random places, ``clamp(image +- amplitude, 0, 1)``, and also return those places.

    The first three amplitudes are those of Zare and Mohammadzadeh, "Removing impulse noise by estimating its
    spatial distribution". Gradients reach the image where it is not clipped, and not the rate.

    Args:
        image: (B, C, H, W) in [0, 1].
        rate: the probability that a value is hit, in [0, 1]; a number or (B,).
        polarity: ``bright``, ``dark``, or ``both`` in equal shares.
        amplitude: in grey levels of 255, ``gaussian`` (mean 65, deviation 25), ``uniform`` (0 to 120) or
            ``constant`` (100). ``saturated`` is salt and pepper, and ``random`` lands anywhere between the
            pixel and white or black.
        whole_pixels: whether a pixel's channels are hit together, or one by one.
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        The noisy image and a boolean map of the impulses, each (B, C, H, W).
    """
    if polarity not in BRIGHT_SHARES:
        raise ValueError(f"unknown polarity {polarity!r}; choose {', '.join(BRIGHT_SHARES)}")
    if not isinstance(rate, Tensor) and not 0 <= rate <= 1:
        raise ValueError(f"rate must lie in [0, 1], got {rate}")
    rates = per_image(rate, image, "rate")
    sites = draw(torch.rand, image.narrow(1, 0, 1) if whole_pixels else image, generator)
    hit, bright = sites < rates, sites < rates * BRIGHT_SHARES[polarity]
    step = _amplitudes(amplitude, torch.where(bright, 1 - image, image), sites, generator)
    corrupted = (image + torch.where(bright, step, -step)).clamp(0, 1)
    return Impulses(torch.where(hit, corrupted, image), hit.expand_as(image))


@image_operator
def add_impulse_noise(
    image: Tensor,
    rate: float | Tensor = 0.2,
    *,
    polarity: str = "both",
    amplitude: str = "gaussian",
    whole_pixels: bool = False,
    generator: Generator | None = None,
) -> Tensor:
    """Add impulses at random places: ``clamp(image +- amplitude, 0, 1)``.

    This is ``draw_impulses`` without the map. Gradients reach the image where it is not clipped.

    Args:
        image: (B, C, H, W) in [0, 1].
        rate: the probability that a value is hit, in [0, 1]; a number or (B,).
        polarity: ``bright``, ``dark``, or ``both`` in equal shares.
        amplitude: ``gaussian``, ``uniform``, ``constant``, ``saturated`` or ``random``; see
            ``draw_impulses``. ``saturated`` is salt and pepper (Gonzalez and Woods, equation 5-16).
        whole_pixels: whether a pixel's channels are hit together, or one by one.
        generator: the source of the draws. None takes PyTorch's global one.

    Returns:
        (B, C, H, W) in [0, 1].

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import add_impulse_noise
        >>> add_impulse_noise(torch.full((1, 1, 32, 32), 0.5), 0.3, amplitude="saturated").unique()
        tensor([0.0000, 0.5000, 1.0000])
    """
    return draw_impulses(
        image, rate, polarity=polarity, amplitude=amplitude, whole_pixels=whole_pixels, generator=generator
    ).image
