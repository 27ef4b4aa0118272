"""Windows of a photo in which its kernel is measured, at a zoom that suits the blur's length."""

import torch
from torch import Tensor

from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.support import odd_within
from deblur_torch.estimation.window import informative_corner, window_shape
from deblur_torch.model.analysis import Analysis
from deblur_torch.ops import to_linear
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.windows import Window

_SIDE = 320
"""Of the square with the most edges, round whose middle all windows lie."""


def joined(observations: list[Observation]) -> Observation:
    """One batch of several."""
    return Observation(*(torch.cat(planes) for planes in zip(*observations, strict=True)))


def chosen(is_second: Tensor, first: Observation, second: Observation) -> Observation:
    """Each photo's own of two observations, by (B,) booleans."""
    pairs = zip(second, first, strict=True)
    return Observation(*(torch.where(is_second.view(-1, 1, 1, 1), *pair) for pair in pairs))


class Views:
    """A batch of photos in grey, in encoded values and in linear light. No gradients pass."""

    def __init__(self, analysis: Analysis) -> None:
        image, hints = analysis.image.detach(), analysis.hints
        area = analysis.valid if hints.mask is None else analysis.valid * hints.mask
        self.photo = image * area.detach()
        self.gammas = (1.0, GAMMA) if hints.gamma is None else (hints.gamma, hints.gamma)
        self.wholes = [Observation.of(to_linear(image, gamma), area.detach()) for gamma in self.gammas]
        grey = self.wholes[0].grey
        shape = window_shape(grey, _SIDE)
        top, left = informative_corner(grey, self.wholes[0].known(), shape).to(grey).unbind(1)
        self.centre = torch.stack([top + shape[0] / 2, left + shape[1] / 2], 1)

    def gamma(self, is_linear: Tensor) -> Tensor:
        """(B,): the gamma of the view that each of (B,) zeros and ones names."""
        return self.gammas[0] + (self.gammas[1] - self.gammas[0]) * is_linear.to(self.centre)

    def grid(self, size: int) -> int:
        """A kernel's side: ``size``, or less in a small photo."""
        return min(size, odd_within(min(self.wholes[0].grey.shape[-2:]) // 3))

    def window(self, zoom: Tensor, side: int) -> Window:
        """About ``side`` squared pixels, or the whole of a smaller photo."""
        grey = self.wholes[0].grey
        return Window.around(self.centre, zoom, window_shape(grey, side), grey)

    def observe(self, window: Window, size: int, is_linear: bool) -> Observation:
        """The window's observation, in which to fit a kernel of ``size``."""
        whole = self.wholes[is_linear]
        grey, inside, clipped = window.take(torch.cat(whole[:3], 1)).split(1, 1)
        noise, in_frame = whole.noise * window.zoom.view(-1, 1, 1, 1), window.inside()
        return Observation(grey, inside * in_frame, clipped * in_frame, window.inside(size / 8), noise)
