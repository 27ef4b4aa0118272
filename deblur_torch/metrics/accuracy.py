"""How well a detector labels pixels."""

import torch
from torch import Tensor


def overall_accuracy(found: Tensor, truth: Tensor) -> Tensor:
    """The share of values on which two maps, cut at 0.5, agree: ``(TP + TN) / N``. No gradients.

    Args:
        found: (B, C, H, W) booleans or probabilities.
        truth: the reference, of the same shape.

    Returns:
        (B,) in [0, 1].
    """
    if found.shape != truth.shape:
        raise ValueError(f"found has shape {tuple(found.shape)} but truth has {tuple(truth.shape)}")
    agree = (found > 0.5) == (truth > 0.5)
    return agree.to(torch.promote_types(found.dtype, torch.float32)).flatten(1).mean(1)
