"""The separate parts of a mask."""

import torch
from kornia.contrib import connected_components_union_find
from torch import Tensor


def split_regions(mask: Tensor, min_area: int = 1, most: int | None = None) -> list[Tensor]:
    """The 8-connected regions of one mask.

    Their number depends on the values, so this waits for the device. No gradients.

    Args:
        mask: (1, 1, H, W), cut at 0.5.
        min_area: regions of fewer pixels are dropped.
        most: the most regions to keep. None keeps all.

    Returns:
        (1, 1, H, W) booleans for each region, the largest first.

    Examples:
        >>> import torch
        >>> from deblur_torch.detection import split_regions
        >>> [int(region.sum()) for region in split_regions(torch.tensor([[[[1, 0, 1, 1]]]]))]
        [2, 1]
    """
    if mask.ndim != 4 or mask.shape[:2] != (1, 1):
        raise ValueError(f"mask must have shape (1, 1, H, W), got {tuple(mask.shape)}")
    labels = connected_components_union_find(mask > 0.5)
    areas = torch.bincount(labels.flatten())
    areas[0] = 0
    large = (areas >= max(min_area, 1)).nonzero().flatten()
    ranked = large[areas[large].argsort(descending=True, stable=True)]
    return [labels == label for label in ranked[:most]]
