"""Cut-out objects that move over a scene, integrated in linear light, with exact truth."""

from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.ops.checks import as_mask, check_image, image_operator
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve

COVERED = 0.05
"""A pixel belongs to an object's mask if the object covered it for more than this share of the exposure."""


class Layer(NamedTuple):
    """One object at mid-exposure, on a canvas the size of the scene."""

    colour: Tensor
    """(B, C, H, W), gamma-encoded."""
    alpha: Tensor
    """(B, 1, H, W): its outline."""
    kernel: Tensor | None = None
    """Its path during the exposure; None if it stands still."""


class Composite(NamedTuple):
    """A photo of moving layers with its ground truth, as ``compose`` returns it."""

    blurred: Tensor
    """(B, C, H, W): the photo, before noise."""
    sharp: Tensor
    """(B, C, H, W): the scene at mid-exposure."""
    coverage: Tensor
    """(B, layers, H, W): the share of the exposure for which each layer covered each pixel."""


@image_operator
def compose(image: Tensor, layers: Sequence[Layer], kernel: Tensor | None = None) -> Composite:
    """Composite moving layers over a scene: each turns the G behind it into ``k * (a F) + (1 - k * a) G``.

    F is the layer's colour, a its opacity and k its kernel, and the sum is in linear light (gamma 2.2). That
    is the exact time integral for an object over a still scene. Where two moving layers cross, it takes their
    motions as independent. Gradients reach the scene, and each layer's colour, opacity and kernel.

    Args:
        image: the scene, (B, C, H, W) in [0, 1], gamma-encoded.
        layers: from back to front, each of the scene's size.
        kernel: (h, w) or (B, 1, h, w), the blur of the scene itself. None leaves it sharp.

    Returns:
        The blurred photo, the sharp one at mid-exposure, and each layer's coverage.

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import Layer, compose
        >>> alpha = torch.tensor([[[[0.0, 0, 1, 0, 0]]]])
        >>> dot = Layer(torch.ones(1, 1, 1, 5), alpha, kernel=torch.ones(1, 3) / 3)
        >>> compose(torch.zeros(1, 1, 1, 5), [dot]).coverage.mul(3).round().int().flatten().tolist()
        [0, 1, 1, 1, 0]
    """
    sharp = to_linear(image)
    blurred = sharp if kernel is None else convolve(sharp, kernel)
    coverages = [image.narrow(1, 0, 0)]
    for layer in layers:
        check_image(layer.colour, "a layer's colour")
        if layer.colour.shape[1:] != image.shape[1:]:
            raise ValueError(f"a layer has shape {tuple(layer.colour.shape)}, the scene {tuple(image.shape)}")
        alpha = as_mask(layer.alpha, image)
        light = alpha * to_linear(layer.colour)
        sharp = light + (1 - alpha) * sharp
        if layer.kernel is not None:
            light, alpha = convolve(torch.cat([light, alpha], 1), layer.kernel).split([light.shape[1], 1], 1)
        blurred = light + (1 - alpha) * blurred
        coverages.append(alpha)
    return Composite(to_encoded(blurred), to_encoded(sharp), torch.cat(coverages, 1))
