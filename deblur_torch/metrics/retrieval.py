"""A map against a true mask, at every threshold."""

import torch
from torch import Tensor

from deblur_torch.ops.checks import as_mask, image_operator


@image_operator
def precision_recall(image: Tensor, truth: Tensor, levels: int = 256) -> tuple[Tensor, Tensor]:
    """Precision ``TP / (TP + FP)`` and recall ``TP / (TP + FN)`` of a map, at each threshold ``i / levels``.

    Precision is 1 where no pixel reaches the threshold, and recall is 1 if the truth is empty. No gradients.

    Args:
        image: the map, (B, 1, H, W) in [0, 1].
        truth: the true mask, (H, W) or (B, 1, H, W), cut at 0.5.
        levels: the number of thresholds.

    Returns:
        Precision and recall, each (B, levels), by rising threshold.
    """
    if image.shape[1] != 1:
        raise ValueError(f"the map must have one channel, got {image.shape[1]}")
    if levels < 1:
        raise ValueError(f"levels must be at least 1, got {levels}")
    level = (image.detach() * levels).long().clamp(0, levels - 1).flatten(1)
    wanted = (as_mask(truth, image) > 0.5).flatten(1).long()

    def reaching(counted: Tensor) -> Tensor:
        histogram = level.new_zeros(len(level), levels).scatter_add(1, level, counted)
        return histogram.flip(1).cumsum(1).flip(1).to(image.dtype)

    hits, chosen = reaching(wanted), reaching(torch.ones_like(wanted))
    total = hits.narrow(1, 0, 1)
    return torch.where(chosen > 0, hits / chosen, 1), torch.where(total > 0, hits / total, 1)


def average_precision(precision: Tensor, recall: Tensor) -> Tensor:
    """The area under a precision-recall curve: ``sum (recall[i] - recall[i + 1]) precision[i]``.

    Args:
        precision: (B, levels), from ``precision_recall``.
        recall: (B, levels), likewise.

    Returns:
        (B,) in [0, 1].
    """
    return -(recall.diff(append=torch.zeros_like(recall.narrow(-1, 0, 1))) * precision).sum(-1)
