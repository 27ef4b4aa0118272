"""Measured data on the scale of a photo, and back.

The solvers and the networks expect values that fill [0, 1]. Counts of 10 bits in a 16-bit file, tiny floats,
data on an offset and data that a hot pixel has scaled down do not.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from deblur_torch.ops.checks import NARROW, as_blur_kernel
from deblur_torch.ops.defects import repair_defects

_PEAK = 0.95
"""Where the brightest value goes, so that it is not taken for a clipped highlight."""
_FEWEST_SATURATED = 4
_LARGEST_BLACK = 0.25
_SPARSE = 0.05
_MOST_SAMPLES = 2**18


def contrast(image: Tensor) -> Tensor:
    """The range of all but the lowest and the highest 1 % of the values."""
    values = image.detach().flatten()
    values = values[:: len(values) // _MOST_SAMPLES | 1].float()
    low, high = (
        values.kthvalue(rank).values for rank in (len(values) // 100 + 1, len(values) - len(values) // 100)
    )
    return (high - low).to(image.dtype)


def is_8_bit(image: Tensor) -> bool:
    """Whether every value is a multiple of 1/255, as far as the dtype can tell."""
    levels = image.detach().float() * 255
    tolerance = max(torch.finfo(image.dtype).eps, 1e-6)
    return torch.allclose(levels, levels.round(), rtol=tolerance, atol=0)


def looks_measured(image: Tensor, kernel: Tensor | None = None) -> bool:
    """Whether one image has more than 8 bits, and most of its values use under 0.3 of the range [0, 1].

    A dark photo with clipped lights does not count: its scale is right, since white is at 1.
    """
    if contrast(image) >= NARROW or is_8_bit(image):
        return False
    return bool(image.amax() != 1) or not Levels.of(image.float(), kernel).is_identity


@dataclass(frozen=True)
class Levels:
    """One (1, C, H, W) image with its defects repaired and its values mapped into [0, 1]."""

    original: Tensor
    image: Tensor
    """``(original - black) / span``, but for the defects."""
    black: Tensor
    span: Tensor
    defects: Tensor

    @classmethod
    def of(cls, image: Tensor, kernel: Tensor | None = None, linear: bool = False) -> "Levels":
        """Map the lowest value to 0, and the highest to 0.95, or to 1 if the sensor saturated there.

        Unless the image is known to be ``linear``, black stays at zero if that is near, since a gamma is
        relative to it. ``kernel`` is the blur, which tells stars from hot pixels. Gradients reach the
        image, also through its extremes.
        """
        kernel = None if kernel is None else as_blur_kernel(kernel, image[:, :1])[0, 0]
        clean, defects = repair_defects(image, contrast(image), kernel)
        low, high = clean.amin(), clean.amax()
        if low == high:
            return cls(image, clean - low, low, torch.ones_like(low), defects)
        black = low if linear or not 0 <= low <= _LARGEST_BLACK * high else torch.zeros_like(low)
        span = (high - black) / (1 if (clean == high).sum() >= _FEWEST_SATURATED else _PEAK)
        return cls(image, (clean - black) / span, black, span, defects)

    @property
    def is_identity(self) -> bool:
        """Whether black and white stay where they were."""
        return bool(self.black == 0 and self.span == 1)

    @property
    def is_sparse(self) -> bool:
        """Whether half of the values lie in the lowest 5 % of the range, as in a field of stars or beads."""
        return bool(self.image.median() - self.image.amin() < _SPARSE)

    @property
    def is_pointlike(self) -> bool:
        """Whether the image is sparse, and its bright sources cover under 1 % of it."""
        return self.is_sparse and bool(contrast(self.image) < NARROW)

    def undo(self, result: Tensor, repaired: bool = False) -> Tensor:
        """A result in the original's units.

        Pixels that it left alone come back bit for bit, and so do the defects, unless ``repaired``.
        """
        is_kept = torch.where(self.defects, not repaired, result == self.image)
        return torch.where(is_kept, self.original, result * self.span + self.black)
