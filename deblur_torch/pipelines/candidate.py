"""One proposed restoration of one photo, or of a part of it."""

from dataclasses import dataclass
from typing import Literal

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.pyramid import resize

Kind = Literal["field", "object", "frame", "softened", "defocus", "night"]
WHOLE_FRAME = ("frame", "softened", "defocus", "night")
"""The kinds that start from one kernel for the frame."""


@dataclass(frozen=True)
class Candidate:
    """A change to a window of a (1, C, H, W) photo. Its tensors may be smaller than that window."""

    kind: Kind
    """What was undone: a field, a rigid object's motion, the frame's shake in full or down to a lens's
    softness, a disk, or a shake under which lights clipped."""
    change: Tensor
    """(1, C, h, w): the restoration minus the photo."""
    support: Tensor
    """(1, 1, h, w) in [0, 1]: where the change applies."""
    reason: str
    """What was undone and how, as a phrase for the user."""
    kernel: Tensor | None = None
    """(1, 1, k, k) in the photo's pixels. None if the blur differs from pixel to pixel."""
    streak: tuple[float, float] | None = None
    """Length and angle, if the kernel was measured as a straight line."""
    certainty: float = 0.0
    """From 0 to 1, how far the kernel's estimator is to be trusted."""
    window: tuple[slice, slice] = (slice(None), slice(None))
    """The rows and columns of the photo that the change covers."""
    source: int = 0
    """Candidates for one object share this number."""

    def _placed(self, planes: Tensor, photo_shape: torch.Size, shape: torch.Size, mode: str) -> Tensor:
        spans = [
            [round(end * size / full) for end in part.indices(full)[:2]]
            for part, full, size in zip(self.window, photo_shape[-2:], shape[-2:], strict=True)
        ]
        (top, bottom), (left, right) = spans
        size = max(bottom - top, 1), max(right - left, 1)
        is_enlarged = size[0] > planes.shape[-2]
        planes = F.interpolate(planes, size, mode=mode) if is_enlarged else resize(planes, size)
        margins = (left, shape[-1] - left - size[1], top, shape[-2] - top - size[0])
        return F.pad(planes, margins) if any(margins) else planes

    def in_frame(self, photo_shape: torch.Size, shape: torch.Size | None = None) -> tuple[Tensor, Tensor]:
        """Place the candidate in the whole frame.

        Args:
            photo_shape: ends in the photo's height and width, to which ``window`` refers.
            shape: ends in the (H, W) of the result. None is the photo's size.

        Returns:
            The change times the support, (1, C, H, W), and the support, (1, 1, H, W). Both are zero outside
                the window.
        """
        change, support = self.parts_in_frame(photo_shape, shape)
        return change * support, support

    def parts_in_frame(
        self, photo_shape: torch.Size, shape: torch.Size | None = None
    ) -> tuple[Tensor, Tensor]:
        """``in_frame`` before the product, which saves a copy of a large photo's change.

        Args:
            photo_shape: ends in the photo's height and width, to which ``window`` refers.
            shape: ends in the (H, W) of the result. None is the photo's size.

        Returns:
            The change, (1, C, H, W), and the support, (1, 1, H, W).
        """
        shape = shape or photo_shape
        change = self._placed(self.change, photo_shape, shape, "bicubic")
        return change, self._placed(self.support, photo_shape, shape, "bilinear")
