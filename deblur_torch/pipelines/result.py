"""What a restoration returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate
from typing import Literal

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField

Scene = Literal["sharp", "object", "panning", "camera", "defocus"]


@dataclass(frozen=True)
class Region:
    """One part of one photo that moved as a whole."""

    mask: Tensor
    """(1, 1, H, W) booleans."""
    kernel: Tensor
    """(1, 1, h, w), in the photo's pixels."""
    restored: bool
    """False if the region was left as it came."""
    reason: str
    """Why it was restored or left, as a phrase for the user."""
    length: float | None = None
    """Pixels end to end, if the motion was measured as a straight line."""
    angle: float | None = None
    """Degrees counter-clockwise from the x axis, in [-90, 90), if ``length`` is known."""
    index: int = 0
    """Which photo of the batch it belongs to."""


@dataclass(frozen=True)
class Restoration:
    """Restored photos, and what was found in them."""

    image: Tensor
    """(B, C, H, W) in [0, 1]."""
    mask: Tensor
    """(B, 1, H, W): 1 in the regions, restored or not, and 0 elsewhere."""
    blur_map: Tensor
    """(B, 1, H, W) in [0, 1]: the evidence that the mask was drawn from."""
    regions: list[Region]
    """The regions of all photos, each with its kernel and the ``index`` of its photo."""
    scenes: list[Scene]
    """The kind of blur that each photo was classified as."""
    field: BlurField | None = None
    """The estimated path of each pixel. None from a pipeline that does not estimate one."""
    confidence: Tensor | None = None
    """(B, 1, H, W) in [0, 1]: the share of each pixel that comes from a restoration, and not from the input.

    It is 0 where the pixel came back bit for bit. None from a pipeline that does not judge its result.
    """
    defocus: Tensor | None = None
    """(B, 1, H, W): the radius of each pixel's defocus, in pixels. None where no defocus was looked for."""
    remarks: tuple[tuple[int, str], ...] = ()
    """What another mode would undo, as sentences for the user, each with the index of its photo."""

    @classmethod
    def joined(cls, parts: Sequence["Restoration"]) -> "Restoration":
        """Concatenate results into one batch.

        Args:
            parts: the results of photos of equal sizes.

        Returns:
            The batch's result. It has a field and a confidence only if every part has them.
        """
        if len(parts) == 1:
            return parts[0]
        fields = [part.field for part in parts if part.field is not None]
        confidences = [part.confidence for part in parts if part.confidence is not None]
        radii = [0 * part.mask if part.defocus is None else part.defocus for part in parts]
        numbered = list(zip(accumulate((len(part.image) for part in parts), initial=0), parts, strict=False))
        return cls(
            torch.cat([part.image for part in parts]),
            torch.cat([part.mask for part in parts]),
            torch.cat([part.blur_map for part in parts]),
            [replace(one, index=first + one.index) for first, part in numbered for one in part.regions],
            [scene for part in parts for scene in part.scenes],
            BlurField(*map(torch.cat, zip(*fields, strict=True))) if len(fields) == len(parts) else None,
            torch.cat(confidences) if len(confidences) == len(parts) else None,
            torch.cat(radii) if any(part.defocus is not None for part in parts) else None,
            tuple((first + index, text) for first, part in numbered for index, text in part.remarks),
        )

    @property
    def kernels(self) -> list[Tensor]:
        """Each region's kernel."""
        return [region.kernel for region in self.regions]
