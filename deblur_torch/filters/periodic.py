"""Periodic noise: finding its peaks in the spectrum, and notching them out.

After Gonzalez and Woods, "Digital Image Processing", sections 4.10 and 5.4, whose equation numbers these are.
A notch lies at ``x`` and ``y`` cycles per pixel, y pointing down, and has a twin at minus that. Each is a
number, a list of K, or (B, K); if both are None, ``find_periodic_peaks`` finds them. ``radius`` defaults to
1.5 cycles over the image's shorter side. No gradients reach the positions.
"""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.filters.frequency import low_pass_response, radial
from deblur_torch.filters.windows import box_mean, check_positive, local_moments, slide, trim
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.fourier import power
from deblur_torch.ops.padding import Border, pad
from deblur_torch.ops.response import apply_response, hann_window

Frequencies = float | Sequence[float] | Tensor | None

_RING = 5
_RING_CENTRES = [(y, x) for y in (-4, -2, 0, 2, 4) for x in (-4, -2, 0, 2, 4) if 4 in (abs(y), abs(x))]
_FAINTEST_WAVE = 5e-4


class Peaks(NamedTuple):
    """Candidate frequencies, each field (B, K), the most prominent first. Only the ``found`` ones count."""

    x: Tensor
    """Cycles per pixel to the right, from -0.5 to 0.5."""
    y: Tensor
    """Cycles per pixel downwards, from -0.5 to 0.5."""
    found: Tensor
    """Booleans: whether the peak is prominent enough. If not, its x and y are 0."""


def _prominence(level: Tensor) -> Tensor:
    """How far each local maximum stands over all that lies 3 to 5 bins from it; minus infinity elsewhere."""
    nearby = slide(pad(level, _RING, "circular"), 3, torch.maximum)
    ring = torch.full_like(level, -torch.inf)
    for y, x in _RING_CENTRES:
        shifted = nearby.narrow(2, _RING + y, level.shape[2]).narrow(3, _RING + x, level.shape[3])
        ring = torch.maximum(ring, shifted)
    return torch.where(level == trim(nearby, _RING), level - ring, -torch.inf)


def _vertex(level: Tensor, index: Tensor, dim: int) -> Tensor:
    """The offset of the parabola through each peak and its two neighbours along ``dim``."""
    before, at, after = (level.roll(shift, dim).flatten(1).gather(1, index) for shift in (1, 0, -1))
    return (0.5 * (after - before) / (2 * at - before - after).clamp_min(1e-6)).clamp(-0.5, 0.5)


@image_operator
def find_periodic_peaks(image: Tensor, count: int = 8, *, prominence: float = 10.0) -> Peaks:
    """Find the frequencies of sine waves in an image, to a fraction of a bin. No gradients.

    A peak of the tapered spectrum counts if it stands ``prominence`` dB over the highest bin of a ring round
    it. The ridges that straight edges make cross that ring, so they do not count; a regular pattern in the
    scene does.

    Args:
        image: (B, C, H, W) in [0, 1].
        count: the most peaks to return, K.
        prominence: the least height of a peak over its ring, in dB.

    Returns:
        The frequencies and whether each was found, each (B, K), the most prominent first.
    """
    check_positive(count=count)
    height, width = image.shape[-2:]
    taper = hann_window(image.shape, image)
    waves = (image - image.mean((2, 3), keepdim=True)).detach() * (taper / taper.sum())
    energy = power(torch.fft.fft2(waves)).mean(1, keepdim=True)
    level = 10 * (energy + (_FAINTEST_WAVE / 20) ** 2).log10()
    bins = torch.arange(height * width, device=image.device).view(height, width)
    twins = bins.flip(0, 1).roll((1, 1), (0, 1))
    eligible = (bins <= twins) & (bins > 0) & (energy > (_FAINTEST_WAVE / 2) ** 2)
    scores, index = _prominence(level).where(eligible, -torch.inf).flatten(1).topk(min(count, bins.numel()))
    found = scores > prominence
    x = (index % width + _vertex(level, index, 3)) / width
    y = (index // width + _vertex(level, index, 2)) / height
    return Peaks((x - x.round()) * found, (y - y.round()) * found, found)


def _peaks(image: Tensor, x: Frequencies, y: Frequencies) -> Peaks:
    if x is None and y is None:
        return find_periodic_peaks(image)
    if x is None or y is None:
        raise ValueError("give both x and y, or neither to have the peaks found")
    across, down = (
        torch.atleast_2d(torch.as_tensor(value, dtype=image.dtype, device=image.device)).detach()
        for value in (x, y)
    )
    if across.shape != down.shape or across.ndim != 2 or len(across) not in (1, len(image)):
        raise ValueError(f"x and y must be equally long, got {tuple(across.shape)}, {tuple(down.shape)}")
    return Peaks(across, down, torch.ones_like(across, dtype=torch.bool))


@image_operator
def notch_pass(
    image: Tensor,
    x: Frequencies = None,
    y: Frequencies = None,
    *,
    radius: float | None = None,
    shape: str = "gaussian",
    order: int = 2,
    border: Border = "constant",
) -> Tensor:
    """Extract a periodic pattern: the gain is ``1 - product of high-passes`` at each (x, y) and (-x, -y).

    Gonzalez and Woods, "Digital Image Processing", equations 4-151 and 4-155.

    A mirrored wave runs the wrong way, so by default the outside counts as unknown: it is zero, and the
    result is divided by the share of the filter that lay inside. That keeps the pattern's strength up to the
    edge.

    Args:
        image: (B, C, H, W) in [0, 1].
        x: the notches' cycles per pixel to the right: a number, a list of K, or (B, K). If x and y are None,
            ``find_periodic_peaks`` finds them.
        y: their cycles per pixel downwards, likewise.
        radius: of a notch, in cycles per pixel. None is 1.5 cycles over the image's shorter side.
        shape: the profile of the gain: ``ideal``, ``gaussian`` or ``butterworth``.
        order: the order of a Butterworth filter.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), signed, without the image's mean. Gradients reach the image, not the positions.
    """
    peaks = _peaks(image, x, y)
    reach = 1.5 / min(image.shape[-2:]) if radius is None else radius
    check_positive(radius=reach)

    def notch(across: Tensor, down: Tensor) -> Tensor:
        return low_pass_response(radial(across - across.round(), down - down.round()), reach, shape, order)

    def response(across: Tensor, down: Tensor) -> Tensor:
        kept = across.new_ones(())
        for peak in zip(*(field.unbind(1) for field in peaks), strict=True):
            at_x, at_y, found = (value.view(-1, 1, 1, 1) for value in peak)
            for sign in (1, -1):
                kept = kept * (1 - found * notch(across - sign * at_x, down - sign * at_y))
        return 1 - kept

    pattern = apply_response(image - image.mean((2, 3), keepdim=True), response, border)
    if border != "constant":
        return pattern
    return pattern / apply_response(image.new_ones(1, 1, *image.shape[-2:]), notch, border).clamp_min(0.1)


@image_operator
def notch_reject(
    image: Tensor,
    x: Frequencies = None,
    y: Frequencies = None,
    *,
    radius: float | None = None,
    shape: str = "gaussian",
    order: int = 2,
    border: Border = "constant",
) -> Tensor:
    """Remove periodic noise: ``image - notch_pass(image)``. If no peak is found, nothing changes.

    Gonzalez and Woods, "Digital Image Processing", equation 5-33.

    Args:
        image: (B, C, H, W) in [0, 1].
        x: the notches' cycles per pixel to the right: a number, a list of K, or (B, K). If x and y are None,
            ``find_periodic_peaks`` finds them.
        y: their cycles per pixel downwards, likewise.
        radius: of a notch, in cycles per pixel. None is 1.5 cycles over the image's shorter side.
        shape: the profile of the gain: ``ideal``, ``gaussian`` or ``butterworth``.
        order: the order of a Butterworth filter.
        border: how the image continues beyond its frame, as in ``ops.pad``.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, not the positions.

    Examples:
        >>> import torch
        >>> from deblur_torch.filters import notch_reject
        >>> striped = (0.5 + 0.1 * torch.sin(1.3 * torch.arange(64.0))).expand(1, 1, 64, 64)
        >>> bool(notch_reject(striped).std() < striped.std() / 10)
        True
    """
    return image - notch_pass(image, x, y, radius=radius, shape=shape, order=order, border=border)


@image_operator
def optimum_notch(
    image: Tensor,
    x: Frequencies = None,
    y: Frequencies = None,
    *,
    radius: float | None = None,
    size: int = 31,
) -> Tensor:
    """Subtract the pattern n of ``notch_pass`` with the local weight ``cov(image, n) / var(n)``.

    That weight leaves each window the least variance, so it follows interference whose strength varies over
    the image. Gonzalez and Woods, "Digital Image Processing", equation 5-48.

    Args:
        image: (B, C, H, W) in [0, 1].
        x: the notches' cycles per pixel to the right: a number, a list of K, or (B, K). If x and y are None,
            ``find_periodic_peaks`` finds them.
        y: their cycles per pixel downwards, likewise.
        radius: of a notch, in cycles per pixel. None is 1.5 cycles over the image's shorter side.
        size: the window's side in pixels, odd. It should hold a few periods.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, not the positions.
    """
    pattern = notch_pass(image, x, y, radius=radius)
    mean, variance = local_moments(pattern, size)
    covariance = box_mean(image * pattern, size) - box_mean(image, size) * mean
    return image - covariance / (variance + _FAINTEST_WAVE**2) * pattern
