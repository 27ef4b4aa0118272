"""Where a photo is blurred."""

from deblur_torch.detection.block_map import blur_map
from deblur_torch.detection.clustering import fuzzy_c_means
from deblur_torch.detection.field.default import estimate_blur_field
from deblur_torch.detection.learned import MotionField, find_motion_blur, find_motion_field
from deblur_torch.detection.masks import erode_mask, feather_mask
from deblur_torch.detection.outline.default import find_outline
from deblur_torch.detection.pixons import pixon_means, segment_pixons
from deblur_torch.detection.regions import split_regions

__all__ = [
    "MotionField",
    "blur_map",
    "erode_mask",
    "estimate_blur_field",
    "feather_mask",
    "find_motion_blur",
    "find_motion_field",
    "find_outline",
    "fuzzy_c_means",
    "pixon_means",
    "segment_pixons",
    "split_regions",
]
