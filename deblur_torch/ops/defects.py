"""Hot and dead pixels: values that stand out more sharply than the blur of the image allows."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.noise_level import estimate_noise

_RULES = ((3, 1, 4.0), (9, 4, 10.0))
"""A window's side, the most pixels of one defect in it, and their least ``_abruptness``."""
_WITH_KERNEL = (5, 12, 20.0)
"""Hot columns and cosmic rays. Without a kernel they cannot be told from the trail of a bright light."""
_FAINTEST_TAP, _STAR_MARGIN = 0.01, 3
_STEEPEST = 1e6
_MOST_DEFECTS = 0.01
_LEAST_DEVIATIONS, _LEAST_CONTRAST = 12, 0.2


def _windows(plane: Tensor, where: Tensor, side: int) -> Tensor:
    """(N, side * side): the values round each of N places of (H, W), with the image mirrored at its edges."""
    padded = F.pad(plane[None], (side // 2,) * 4, mode="reflect")[0]
    return padded.unfold(0, side, 1).unfold(1, side, 1)[where[:, 0], where[:, 1]].flatten(1)


def _highest(plane: Tensor, rows: int, columns: int) -> Tensor:
    """The largest value within so many rows and columns of each pixel of (H, W)."""
    down = F.max_pool1d(plane.T.contiguous(), 2 * rows + 1, 1, rows)
    return F.max_pool1d(down.T.contiguous(), 2 * columns + 1, 1, columns)


def _abruptness(values: Tensor, windows: Tensor, count: int) -> tuple[Tensor, Tensor]:
    """How far values rise above all but ``count`` of their windows, and that over the range of the rest."""
    rest = windows.topk(count + 1).values[:, -1]
    return values - rest, ((values - rest) / (rest - windows.amin(1))).nan_to_num().clamp(0, _STEEPEST)


def _of_a_star(kernel: Tensor, side: int, count: int) -> tuple[float, float]:
    """The abruptness that the kernel can give a star: at its peak, and anywhere."""
    centred, at_peak, anywhere = F.pad(kernel.clamp_min(0), (side,) * 4), [0.0], [0.0]
    # A star may lie between pixels. For a Gaussian, the geometric mean is that shift exactly.
    between = centred.pow(0.25).unfold(0, 2, 1).unfold(1, 2, 1).flatten(2).prod(2)
    for star in (centred, between):
        taps = (star > _FAINTEST_TAP * star.amax()).nonzero()
        if len(taps):
            own = _STAR_MARGIN * _abruptness(star[*taps.T], _windows(star, taps, side), count)[1]
            at_peak.append(float(own[star[*taps.T].argmax()]))
            anywhere.append(float(own.amax()))
    return max(at_peak), max(anywhere)


def _hot(plane: Tensor, least: Tensor, kernel: Tensor | None) -> Tensor:
    hot = torch.zeros_like(plane, dtype=torch.bool)
    # Only a pixel far above the morphological opening can be hot.
    where = (plane - _highest(-_highest(-plane, 2, 2), 2, 2) > least).nonzero()
    for side, count, limit in _RULES if kernel is None else (*_RULES, _WITH_KERNEL):
        limits = torch.full_like(plane, limit)
        if kernel is not None:
            at_peak, anywhere = (max(limit, own) for own in _of_a_star(kernel, side, count))
            limits.fill_(anywhere)
            if anywhere > at_peak:
                # A kernel's lesser spike has the star's brighter peak within reach.
                limits.masked_fill_(plane == _highest(plane, *kernel.shape), at_peak)
        for part in where.split(2**16):
            rise, abruptness = _abruptness(plane[*part.T], _windows(plane, part, side), count)
            hot[*part[(rise > least) & (abruptness > limits[*part.T])].T] = True
    return hot


def repair_defects(image: Tensor, contrast: Tensor, kernel: Tensor | None = None) -> tuple[Tensor, Tensor]:
    """Replace hot and dead pixels, alone or in groups of up to four, by the median of their 5x5 window.

    Args:
        image: (1, C, H, W), on any scale.
        contrast: the range of most of its values. A defect stands out by a fifth of this, and by twelve
            deviations of the noise.
        kernel: the (h, w) blur, if it is known. Nothing that it could have made of a star is a defect,
            and with it thin lines and blocks of up to 3x3 pixels are found too.

    Returns:
        The repaired image, and booleans of its shape that mark the defects. If over 1 % of the pixels look
            like defects, as single photons do, none is.
    """
    values, none = image.detach(), torch.zeros_like(image, dtype=torch.bool)
    if min(image.shape[-2:]) < _RULES[-1][0] or not contrast > 0:
        return image, none
    # Clamped, the defects themselves cannot put the image out of range.
    noise = contrast * estimate_noise(((values - values.median()) / contrast).clamp(-4, 4))[0]
    least = torch.maximum(_LEAST_DEVIATIONS * noise, _LEAST_CONTRAST * contrast)
    kernel = None if kernel is None else kernel.detach()
    defects = torch.stack([_hot(plane, least, kernel) | _hot(-plane, least, kernel) for plane in values[0]])
    if not 0 < defects.sum() <= _MOST_DEFECTS * defects.numel():
        return image, none
    medians = [
        _windows(plane, found.nonzero(), 5).median(1).values
        for plane, found in zip(image[0], defects, strict=True)
    ]
    return image.masked_scatter(defects, torch.cat(medians)), defects[None]
