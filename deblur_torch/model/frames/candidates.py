"""What other frames offer the judge. It weighs them against the frame's own restoration, not its photo.

All tensors are at the size of the analysis, and each ``change`` is from that restoration.
"""

import math

import torch
from torch import Tensor

from deblur_torch.degradation.camera import smoothed
from deblur_torch.degradation.fields import BlurField
from deblur_torch.model.candidates.base import Candidate
from deblur_torch.model.frames.alignment import Aligned
from deblur_torch.ops import resize, to_grey
from deblur_torch.ops.derivatives import central_differences
from deblur_torch.ops.pyramid import rescale

_PIXEL = 0.03
"""Among the cues, a pixel of motion counts as this difference of brightness."""


def _energy(planes: Tensor) -> Tensor:
    return planes.square().mean(1, keepdim=True)


def _roughness(flow: Tensor) -> Tensor:
    small = rescale(flow, 0.25)
    return resize(_energy(_PIXEL * (small - smoothed(small, 1))), flow.shape)


def _unlikeness(photos: Tensor) -> Tensor:
    """(N, 1, H, W): how far the structure tensors differ from the first frame's, as under unlike blurs."""
    x, y = central_differences(smoothed(to_grey(photos), 1))
    tensors = smoothed(rescale(torch.cat([x * x, y * y, math.sqrt(2) * x * y], 1), 0.25), 2)
    return resize((_energy(tensors[1:] - tensors[:1]) + 1e-16).sqrt(), photos.shape)


def neighbours(aligned: Aligned, flow: Tensor) -> list[Candidate]:
    """The restorations of the N other frames, which the (N, 2, H, W) flow has aligned.

    They share a prior of 1, since a thing that the flow loses is wrong in each of them.
    """
    changes = _energy(aligned.restored - aligned.photos)
    parts = changes[:1].expand_as(changes[1:]), changes[1:], _roughness(flow), _unlikeness(aligned.photos)
    each = (aligned.restored[1:] - aligned.restored[:1], aligned.trust[1:], torch.cat(parts, 1))
    return [
        Candidate("neighbour", change, support, flow.new_full((1,), 1 / len(flow)), cues=cues)
        for change, support, cues in zip(*(part.split(1) for part in each), strict=True)
    ]


def along_flow(undone: Candidate, field: BlurField, aligned: Aligned, sides: int) -> Candidate:
    """From the field's candidate for the photo, where the field is the flow to one or two ``sides``."""
    own = aligned.restored[:1] - aligned.photos[:1]
    misfit = _energy(aligned.photos[1:] - aligned.photos[:1]).amin(0, keepdim=True)
    cues = torch.cat([_energy(own), _energy(undone.change), _roughness(field.streak), misfit], 1)
    certainty = undone.prior * sides / 2
    return Candidate(
        "flow", undone.change - own, undone.support, undone.prior, certainty=certainty, cues=cues
    )


def fused(image: Tensor, correction: Tensor, prior: Tensor, aligned: Aligned) -> Candidate:
    """From the frames' fusion by frequency, and what blurring it again has corrected."""
    photos, restored, trust = aligned
    spread = (trust[1:] * _energy(restored[1:] - restored[:1])).mean(0, keepdim=True)
    parts = (
        _energy(restored[:1] - photos[:1]),
        _energy(correction),
        spread,
        1e-3 * trust[1:].mean(0, keepdim=True),
    )
    return Candidate("fused", image - restored[:1], trust[:1], prior, cues=torch.cat(parts, 1))
