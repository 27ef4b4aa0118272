"""What every kind of candidate has in common."""

from typing import Literal, NamedTuple

from torch import Tensor, nn

from deblur_torch.model.analysis import Analysis
from deblur_torch.ops.pyramid import rescale, resize

Kind = Literal[
    "field", "object", "frame", "deringed", "defocus", "night", "depth", "neighbour", "flow", "fused"
]
ORIGINS = ("shake", "streak", "defocus", "print")
"""How a kernel was found: in free form, as a straight streak, as a disk, or refined on a page."""


class Candidate(NamedTuple):
    """One proposed restoration of each photo of a batch."""

    kind: Kind
    """What was undone: a field, a rigid object's motion, the frame's blur with or without its ripples, a
    disk, a shake under which lights clipped, or defocus that varies with depth. The last three come from
    other frames: one's restoration, the field that the flow to them implies, and their fusion."""
    change: Tensor
    """(B, C, H, W): the restoration minus the photo."""
    support: Tensor
    """(B, 1, H, W) in [0, 1]: where the change applies."""
    prior: Tensor
    """(B,), 0 or more, and usually at most 1: it multiplies the odds that the judge gives the candidate."""
    kernel: Tensor | None = None
    """(B, 1, k, k) in the photo's pixels. None if the blur is the analysis's field or defocus."""
    origin: Tensor | None = None
    """(B,): the kernel's index in ``ORIGINS``. None is a shake."""
    streak: Tensor | None = None
    """(B, 2): length and angle, where the kernel's origin is a streak."""
    certainty: Tensor | None = None
    """(B,) in [0, 1]: how far the kernel's estimator is to be trusted. None is 0."""
    cues: Tensor | None = None
    """(B, 4, H, W): squares that tell how the other frames fit. None for a candidate of one photo."""
    bend: Tensor | None = None
    """(B, 2): that of the kernel's path, as in a ``BlurField``. None is not known."""


def faded_in(mask: Tensor) -> Tensor:
    """A (B, 1, H, W) mask that rises from 0 over a few pixels inside its edge."""
    return mask * (2 * resize(rescale(mask, 0.2), mask.shape) - 1).relu()


class Proposer(nn.Module):
    """A part of ``Deblurrer`` that proposes candidates."""

    def forward(self, analysis: Analysis) -> list[Candidate]:
        """Propose restorations, with shapes that depend on the photos' shape alone.

        Args:
            analysis: of a batch of photos.

        Returns:
            The candidates. One whose prior is not ``ops.constants.is_needed`` may be left out.
        """
        raise NotImplementedError

    def informed(self, analysis: Analysis, proposed: list[Candidate]) -> Analysis:
        """The analysis that later parts are given.

        Args:
            analysis: the one that this part was given.
            proposed: its candidates.

        Returns:
            The same, unless this part has measured something better.
        """
        return analysis
