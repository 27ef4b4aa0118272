"""An image extended to a periodic canvas before a Fourier solver sees it, and the way back."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, get_args

import torch
from torch import Tensor

from deblur_torch.deconvolution.border import UnknownBorder
from deblur_torch.deconvolution.half_quadratic import padded_shape
from deblur_torch.ops import Callback, Iteration, pad, transfer_function, wrap_smoothly
from deblur_torch.ops.fourier import power

Extension = Literal["infer", "fade"]

_FADED_TO = 0.01


@dataclass(frozen=True)
class Canvas:
    """``image`` holds a frame of ``size``, ``margin`` pixels from its top left, multiplied by ``fade``."""

    image: Tensor
    size: Sequence[int]
    margin: int = 0
    fade: Tensor | float = 1.0

    def frame(self, latent: Tensor) -> Tensor:
        """The frame's part of an image on this canvas, with the fade undone."""
        return (
            (latent / self.fade).narrow(-2, self.margin, self.size[0]).narrow(-1, self.margin, self.size[1])
        )

    def frame_callback(self, callback: Callback | None) -> Callback | None:
        """A callback for a solver on the canvas, which passes the frame alone to ``callback``."""

        def report(iteration: Iteration) -> None:
            if callback and iteration.image is not None:
                callback(replace(iteration, image=self.frame(iteration.image)))

        return report if callback else None


def _fade(side: int, margin: int, like: Tensor) -> Tensor:
    """A Butterworth window that is a half at the frame's edge, and about 0.01 at the canvas's."""
    centre = side // 2
    reach = centre + 1 - margin
    order = math.ceil(math.log(1 / _FADED_TO - 1) / (2 * math.log((centre + 1) / reach)))
    distance = (torch.arange(side, dtype=like.dtype, device=like.device) - centre).abs()
    return 1 / (1 + (distance / reach) ** (2 * order))


def faded(image: Tensor, margin: int) -> Canvas:
    """Fortunato and Oliveira's padding: repeat the edge pixels ``margin`` times, and fade them to black."""
    padded = pad(image, margin, "replicate")
    rows, columns = (_fade(side, margin, image) for side in padded.shape[-2:])
    fade = rows.outer(columns)
    return Canvas(padded * fade, image.shape[-2:], margin, fade)


def canvas_for(
    image: Tensor, kernel: Tensor, border: Extension, regulariser: Callable[[Sequence[int]], Tensor]
) -> Canvas:
    """``faded`` by the kernel's size, or with the padding that is likeliest under a Gaussian prior.

    ``regulariser`` gives that prior for a canvas's shape, as the half spectrum of noise over signal power.
    """
    if border not in get_args(Extension):
        raise ValueError(f"unknown border {border!r}; choose {' or '.join(get_args(Extension))}")
    if border == "fade":
        return faded(image, max(2, max(kernel.shape[-2:]) - 1))
    shape = padded_shape(image, kernel)
    ratio = regulariser(shape)
    precision = ratio / (ratio + power(transfer_function(kernel, shape)))
    spectrum = torch.fft.rfft2(wrap_smoothly(image, shape))
    filled = UnknownBorder(image.shape[-2:], shape, precision).fill(spectrum)
    return Canvas(torch.fft.irfft2(filled, s=shape), image.shape[-2:])
