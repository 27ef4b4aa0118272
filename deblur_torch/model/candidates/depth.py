"""The candidate that undoes defocus, however it varies with depth."""

import torch
from torch import Tensor

from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.model.analysis import Analysis
from deblur_torch.model.candidates.base import Candidate, Proposer, faded_in
from deblur_torch.ops.colour import to_grey
from deblur_torch.ops.constants import is_needed

_WIDEST = 4.5
"""The radius in pixels of the softness that enlarging leaves, at most."""


def _at_sharpest(image: Tensor, radius: Tensor) -> Tensor:
    """(B, 1, 1, 1): the radius at the strongest fine edges."""
    grey = to_grey(image)
    weights = (100 * (grey - gaussian_mean(grey, 1.5))).pow(4) + 1e-6
    return (radius * weights).sum((2, 3), keepdim=True) / weights.sum((2, 3), keepdim=True)


class DepthCandidate(Proposer):
    """Proposes the analyser's refocused photo: everywhere with the prior ``defocus``.

    With the prior ``soft`` alone it keeps to the parts that are within a pixel's radius of the sharpest. They
    were in focus before the photo was enlarged, and the rest is a background's defocus.
    """

    def forward(self, analysis: Analysis) -> list[Candidate]:
        """Propose one candidate.

        Args:
            analysis: of a batch of photos.

        Returns:
            The candidate, which covers the frame or the given mask.
        """
        priors, mask = analysis.priors, analysis.hints.mask
        prior = torch.maximum(priors.defocus, priors.soft)
        if analysis.focus is None or not is_needed(prior):
            return []
        refocused, radius = analysis.focus
        radius, is_all = radius.detach(), priors.defocus >= priors.soft
        least = _at_sharpest(analysis.image.detach(), radius)
        is_near = (least + 1 - radius).clamp(0, 1) * ((_WIDEST - radius) / 1.5).clamp(0, 1)
        support = torch.where(is_all.view(-1, 1, 1, 1), 1.0, is_near)
        certainty = torch.where(is_all, 1.0, (least.flatten() / _WIDEST).clamp(0, 0.7))
        support = support if mask is None else support * faded_in(mask)
        return [
            Candidate("depth", refocused.clamp(0, 1) - analysis.image, support, prior, certainty=certainty)
        ]
