"""The candidate that undoes the blur field."""

from collections.abc import Callable

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve_field
from deblur_torch.deconvolution.field.default import SHORTEST_STREAK
from deblur_torch.degradation.fields import BlurField, streak_from
from deblur_torch.model.analysis import Analysis, Hints
from deblur_torch.model.candidates.base import Candidate, Proposer
from deblur_torch.model.stages import trainable
from deblur_torch.ops import resize
from deblur_torch.ops.colour import GAMMA, regamma
from deblur_torch.ops.constants import is_needed
from deblur_torch.ops.pooling import widened
from deblur_torch.ops.windows import Window

_USUAL_STREAK = 26.0
"""The solver knows streaks of up to 36 pixels. The photo is shrunk until the longer ones are about this."""
_MASK_REACH = 12
"""Pixels round a given mask that may change, since a streak's faint ends are seldom marked."""


def _zoom_for(length: Tensor) -> Tensor:
    """(B,): 1, or clearly less, since resampling for a slight gain in reach costs more detail."""
    length = length.detach()[..., ::4, ::4]
    typical = (length.pow(3).sum((1, 2, 3)) / (length.sum((1, 2, 3)) + 1)).sqrt()
    zoom = _USUAL_STREAK / (typical + 1e-3)
    return torch.where(zoom < 0.9, zoom.clamp_min(0.2), 1.0)


class FieldCandidate(Proposer):
    """Undoes each pixel's own path, for what bends and turns, and for parallax.

    Args:
        solver: from photos and their ``BlurField`` to restored photos, as ``deconvolve_field``.
    """

    def __init__(self, solver: Callable[..., Tensor] = deconvolve_field) -> None:
        super().__init__()
        self.solver = trainable(solver)

    def _change(self, image: Tensor, field: BlurField, hints: Hints) -> Tensor:
        told, gamma = {} if hints.callback is None else {"callback": hints.callback}, hints.gamma or GAMMA
        restored = self.solver(regamma(image, gamma, GAMMA), field, **told).clamp(0, 1)
        return regamma(restored, GAMMA, gamma) - image

    def forward(self, analysis: Analysis) -> list[Candidate]:
        """Propose one candidate.

        Args:
            analysis: of a batch of photos.

        Returns:
            The candidate, whose support is where the streaks are over a pixel long.
        """
        image, field, hints = analysis.image, analysis.field, analysis.hints
        # The field carries a pan's streaks on into the smooth parts of its subject, and the map does not.
        is_subject = (analysis.panning > 0.5).view(-1, 1, 1, 1) & (analysis.motion_probability() < 0.5)
        field = field._replace(streak=field.streak * ~is_subject)
        if hints.mask is not None:
            field = field._replace(streak=field.streak * widened(hints.mask, _MASK_REACH))
        length = field.length
        support = (length > SHORTEST_STREAK).to(image)
        if not is_needed(support.amax((1, 2, 3)) * analysis.priors.field):
            return []
        given, zoom = image, _zoom_for(length)
        if analysis.focus is not None:  # what moved out of focus has both blurs undone
            image = torch.lerp(
                image, analysis.focus.image.clamp(0, 1), analysis.priors.defocus.view(-1, 1, 1, 1)
            )
        if not is_needed(zoom < 1):
            change = image - given + self._change(image, field, hints)
            return [Candidate("field", change, support, analysis.priors.field)]

        window = Window(zoom.new_zeros(len(zoom), 2), zoom, *[(image.shape[2], image.shape[3])] * 2)
        paths = torch.cat([field.heading * length, length, field.bend, field.uncertainty], 1)
        paths = window.take(resize(paths, [-(-side // 4) for side in image.shape[-2:]]))
        heading, length, bend, uncertainty = (paths * zoom.view(-1, 1, 1, 1)).split([2, 1, 2, 1], 1)
        shrunk = BlurField(streak_from(heading, length * window.inside()), bend, uncertainty)
        is_shrunk, small = (zoom < 1).view(-1, 1, 1, 1), window.take(image)
        field = BlurField(*(torch.where(is_shrunk, *pair) for pair in zip(shrunk, field, strict=True)))
        change = image - given + window.put(self._change(small, field, hints))
        return [Candidate("field", change, support, analysis.priors.field)]
