"""Keeping part of a restoration: a strength for all pixels, and pixels that may not change."""

import math
from dataclasses import replace

import torch
from kornia.contrib import connected_components_union_find
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.checks import as_mask
from deblur_torch.ops.padding import pad
from deblur_torch.ops.pooling import widened, window_mean
from deblur_torch.pipelines.result import Region, Restoration

_FADE, _FADE_PIXELS = 12, 1_200_000
"""The change fades in over 12 pixels, and over proportionally more in a photo of more pixels than this."""
_LEAST_HOLE = 5
"""A gap in which no square of this side fits is taken for a slip of the brush."""


def check_strength(strength: float) -> None:
    if not 0 <= strength <= 1:
        raise ValueError(f"strength must lie between 0 and 1, got {strength}")


def holes_of(mask: Tensor) -> Tensor:
    """(B, 1, H, W) booleans: the parts outside a (B, 1, H, W) mask that it encloses. No gradients."""
    gaps = F.pad(mask <= 0, [1] * 4, value=True)
    labels = connected_components_union_find(gaps)
    is_enclosed = gaps & (labels != labels[..., :1, :1])
    cores = is_enclosed & (widened((~gaps).float(), _LEAST_HOLE // 2) == 0)
    holes = torch.stack([torch.isin(own, own[core]) for own, core in zip(labels, cores, strict=True)])
    return holes[..., 1:-1, 1:-1]


def protected_pixels(image: Tensor, protect: Tensor | None, mask: Tensor | None = None) -> Tensor | None:
    """(B, 1, H, W) booleans: ``protect`` cut at 0.5, and the holes of ``mask``. None if there are none."""
    parts = [] if protect is None else [as_mask(protect, image, "protect") >= 0.5]
    parts += [] if mask is None else [holes_of(as_mask(mask, image))]
    protected = torch.stack(parts).any(0) if parts else None
    return protected if protected is not None and protected.any() else None


def _faded_in_round(protected: Tensor) -> Tensor:
    """0 at the protected pixels, and rising smoothly to 1 round them."""
    reach = round(_FADE / 4 * max(math.sqrt(protected.shape[-2:].numel() / _FADE_PIXELS), 1))
    share = 1 - widened(protected.float(), 2 * reach)
    for _ in range(2):
        share = window_mean(pad(share, reach, "replicate"), 2 * reach + 1)
    return share


def steered(
    image: Tensor, result: Restoration, strength: float = 1.0, protected: Tensor | None = None
) -> Restoration:
    """``image + strength * share * (result.image - image)``, where the share is 0 at protected pixels.

    The noise and the ringing that the restoration added shrink by the same factor. Gradients pass.
    """
    if strength == 1 and protected is None:
        return result
    share = torch.ones_like(image[:, :1]) if protected is None else _faded_in_round(protected).to(image)
    share = strength * share

    def told(region: Region) -> Region:
        if not region.restored or (share[region.index] * region.mask).any():
            return region
        return replace(region, restored=False, reason="it is protected" if strength else "the strength is 0")

    return replace(
        result,
        image=torch.where(share > 0, torch.lerp(image, result.image.to(image), share), image),
        regions=[told(region) for region in result.regions],
        confidence=None if result.confidence is None else result.confidence * share,
    )
