"""Undoing defocus that varies with depth."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.depth.network import MODEL, RefocusNet
from deblur_torch.deconvolution.gains import MULTIPLE
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.padding import pad
from deblur_torch.ops.pooling import block_mean
from deblur_torch.weights.networks import Weights, trained_network

_OCTAVES = 3
_HANDOVER = (3.0, 9.0)
"""The radii, in the pixels of a copy, between which the copy of half its size takes over."""


class Refocused(NamedTuple):
    """Photos all in focus, and how far out of focus they were."""

    image: Tensor
    """(B, C, H, W), not clamped."""
    radius: Tensor
    """(B, 1, H, W): of each pixel's defocus disk, in pixels. In blank parts it is a guess."""


def _doubled(planes: Tensor, like: Tensor, mode: str) -> Tensor:
    wide = F.interpolate(planes, scale_factor=2, mode=mode)
    return wide.narrow(2, 0, like.shape[2]).narrow(3, 0, like.shape[3])


def _change(network: RefocusNet, image: Tensor, octaves: int) -> tuple[Tensor, Tensor]:
    """The change and the radius, on a frame that is padded to the network's multiple."""
    height, width = image.shape[-2:]
    image = pad(image, (0, -width % MULTIPLE, 0, -height % MULTIPLE), "replicate")
    change, log_radius = network(image)
    radius = F.interpolate(log_radius.clamp(0, 3).exp() - 1, scale_factor=4, mode="bilinear")
    if octaves == 1:
        return change, radius
    coarse, wide = _change(network, block_mean(image, 2), octaves - 1)
    share = ((radius - _HANDOVER[0]) / (_HANDOVER[1] - _HANDOVER[0])).clamp(0, 1)
    return (
        torch.lerp(change, _doubled(coarse, image, "bicubic"), share),
        torch.lerp(radius, 2 * _doubled(wide, image, "bilinear"), share),
    )


@image_operator
def refocus(image: Tensor, *, weights: Weights = None) -> Refocused:
    """Measure each pixel's defocus and undo it.

    A U-Net gives each octave of detail a gain, and adds a correction. It was trained on layered scenes with
    occlusion at the depth edges, shaped apertures, clipped lights and a phone's processing. It knows disks of
    a radius up to 12 pixels, so wider ones are undone in copies of a half and a quarter of the size.
    Gradients reach the image.

    Args:
        image: (B, C, H, W) in [0, 1], gamma-encoded.
        weights: a file from the ``train_refocus`` experiment, in place of the shipped one.

    Returns:
        The photos in focus, and the radius of their defocus.

    Examples:
        >>> import torch
        >>> from deblur_torch.deconvolution import refocus
        >>> from deblur_torch.degradation import add_blur
        >>> sharp = torch.nn.functional.pad(torch.full((1, 1, 32, 32), 0.6), [16] * 4) + 0.2
        >>> blurred = add_blur(sharp, "disk:3")
        >>> bool((refocus(blurred).image - sharp).norm() < (blurred - sharp).norm())
        True
    """
    network = trained_network(RefocusNet, MODEL, weights, image)
    change, radius = (
        planes.narrow(2, 0, image.shape[2]).narrow(3, 0, image.shape[3])
        for planes in _change(network, image.expand(-1, 3, -1, -1), _OCTAVES)
    )
    return Refocused(image + (change if image.shape[1] == 3 else change.mean(1, keepdim=True)), radius)
