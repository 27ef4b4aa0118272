"""The part of a photo round one object, at the scale at which it is worked on."""

import math
from dataclasses import dataclass

from torch import Tensor

from deblur_torch.ops.boxes import bounding_box
from deblur_torch.ops.pyramid import rescale, resize
from deblur_torch.pipelines.objects.limits import ObjectLimits

_LEAST_MARGIN = 16


@dataclass(frozen=True)
class ObjectCrop:
    rows: slice
    columns: slice
    scale: float
    """Working pixels for each of the photo's, at most 1."""

    @classmethod
    def around(cls, region: Tensor, streak: float, limits: ObjectLimits) -> "ObjectCrop":
        """For a boolean (1, 1, H, W) region whose streaks are about this long.

        A large crop is shrunk as far as its streak allows: a long streak has erased the detail that is lost.
        """
        rows, columns = bounding_box(region, _LEAST_MARGIN + round(0.6 * streak))
        area = (rows.stop - rows.start) * (columns.stop - columns.start)
        least, most = (math.sqrt(pixels / area) for pixels in (limits.least_pixels, limits.most_pixels))
        scale = min(max(limits.preferred_streak / max(streak, 1), least), most)
        return cls(rows, columns, 1.0 if scale > 0.85 else scale)

    def window(self, whole: Tensor) -> Tensor:
        """A view of the crop, at the photo's scale."""
        return whole[..., self.rows, self.columns]

    def take(self, whole: Tensor) -> Tensor:
        """A copy of the crop, at the working scale."""
        part = self.window(whole)
        return rescale(part.clone() if part.is_floating_point() else part.float(), self.scale)

    def with_change(self, whole: Tensor, change: Tensor) -> Tensor:
        """A copy of the photo with a working-scale change added to the crop."""
        changed = whole.clone()
        self.window(changed).add_(resize(change, self.window(whole).shape))
        return changed
