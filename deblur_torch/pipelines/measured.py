"""Restoring measured data: any scale, no clipping, and a kernel for each channel."""

from collections.abc import Callable
from dataclasses import replace
from statistics import median

import torch
from torch import Tensor

from deblur_torch.estimation.gamma import gamma_for
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.pipelines.result import Region, Restoration


def whole_frame(restored: Tensor, kernel: Tensor) -> Restoration:
    """The account of one image over all of which a known kernel was undone."""
    everywhere = torch.ones_like(restored[:, :1])
    region = Region(everywhere > 0, kernel, True, "the kernel was given")
    return Restoration(restored, everywhere, everywhere, [region], ["camera"])


def unclipped(result: Restoration, solve: Callable[[Tensor], Tensor]) -> Restoration:
    """Give back to one restored image what its pipeline cut off at 0 and 1.

    Where a region's result lies at either limit, ``solve`` undoes the region's kernel again, without them.
    """
    restored = result.image
    is_cut = (restored <= 0) | (restored >= 1)
    for region in result.regions:
        fits = all(side <= room for side, room in zip(region.kernel.shape, restored.shape, strict=True))
        if region.restored and fits and (cut := is_cut & region.mask).any():
            free = solve(region.kernel)
            restored = torch.where(cut & (free.clamp(0, 1) == restored), free, restored)
    return replace(result, image=restored)


def shared_gamma(image: Tensor, kernel: Tensor) -> float:
    """1 or 2.2, whichever ``gamma_for`` chooses for most channels of one image and its colour kernel.

    One channel alone is misjudged too often, and channels under different gammas get coloured fringes.
    """
    everywhere, pairs = torch.ones_like(image[:, :1]), zip(image.split(1, 1), kernel.split(1, 1), strict=True)
    return median(gamma_for(grey, everywhere, own) for grey, own in pairs)


def channel_by_channel(
    image: Tensor, kernel: Tensor, restore_grey: Callable[[Tensor, Tensor], Restoration]
) -> Restoration:
    """Restore each channel of one RGB image with its own channel of a (1, 3, h, w) kernel."""
    parts = [restore_grey(*pair) for pair in zip(image.split(1, 1), kernel.split(1, 1), strict=True)]
    return replace(parts[1], image=torch.cat([part.image for part in parts], 1))


def on_encoded_values(light: Tensor, restore: Callable[[Tensor], Restoration]) -> Restoration:
    """Restore a photo in linear light as the gamma-encoded photo that the detectors were trained on."""
    encoded = to_encoded(light)
    result = restore(encoded)
    return replace(result, image=torch.where(result.image == encoded, light, to_linear(result.image)))
