"""Other frames in the geometry and the brightness of one."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import smoothed
from deblur_torch.model.frames.flow import inside, scaled_flow
from deblur_torch.ops import resize, to_encoded, to_linear
from deblur_torch.ops.pyramid import rescale

_CELLS = 16
_SHADING = 1 / 16
"""Differences between frames that show in a copy of this size are of lighting, since no blur is that wide."""


class Aligned(NamedTuple):
    """A frame, and then N others in its geometry and brightness."""

    photos: Tensor
    """(1 + N, C, H, W)."""
    restored: Tensor
    """(1 + N, C, H, W): their restorations."""
    trust: Tensor
    """(1 + N, 1, H, W) in [0, 1]: how far each may stand in for the first."""


def warped(image: Tensor, flow: Tensor) -> Tensor:
    """``image(p + flow(p))`` by bicubic interpolation, which keeps more detail than ``sample_at``."""
    height, width = image.shape[-2:]
    rows, columns = (
        torch.arange(side, dtype=flow.dtype, device=flow.device) + 0.5 for side in (height, width)
    )
    grid = torch.stack([(flow[:, 0] + columns) / width, (flow[:, 1] + rows[:, None]) / height], -1)
    return F.grid_sample(image, 2 * grid - 1, "bicubic", "border", align_corners=False)


def gain_towards(image: Tensor, others: Tensor) -> Tensor:
    """(N, C, 1, 1): the factors that give aligned frames the exposure and white balance of ``image``.

    Each is the median ratio of the light in 16x16 cells, which an occlusion does not move. No gradients.
    """
    own, theirs = (resize(to_linear(each.detach()), (_CELLS, _CELLS)) + 1e-4 for each in (image, others))
    return to_encoded((own / theirs).flatten(2).median(2).values[..., None, None])


def align(photos: Tensor, restored: Tensor, valid: Tensor, flow: Tensor) -> Aligned:
    """Bring frames to the first of them. Each is trusted where both are valid. Gradients reach the pictures.

    Args:
        photos: (1 + N, C, H, W), each in its own geometry.
        restored: their restorations.
        valid: (1 + N, 1, H, W), their valid pixels.
        flow: (N, 2, h, w), from the first frame to each other one.
    """
    flow = scaled_flow(flow, photos.shape)
    others = warped(photos[1:], flow)
    gain = gain_towards(photos[:1], others)
    theirs, trust = gain * warped(restored[1:], flow), inside(flow, valid[1:]) * valid[:1]
    sums = smoothed(rescale(torch.cat([(restored[:1] - theirs) * trust, trust], 1), _SHADING), 2)
    shading = resize(sums[:, :-1] / (sums[:, -1:] + 1e-3), photos.shape)
    photos, restored = (
        torch.cat([photos[:1], gain * others + shading]),
        torch.cat([restored[:1], theirs + shading]),
    )
    return Aligned(photos, restored, torch.cat([valid[:1], trust]))
