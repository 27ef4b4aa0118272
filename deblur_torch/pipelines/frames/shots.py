"""Cutting a sequence into shots, and what is decided once for each."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.model import Deblurrer, Hints, Priors
from deblur_torch.model.frames.likeness import SAME_VIEW, likeness, thumbnail
from deblur_torch.pipelines.findings import findings_of
from deblur_torch.pipelines.models import with_candidates
from deblur_torch.pipelines.result import Restoration

_FEWEST_SAMPLES, _MOST_SAMPLES, _FRAMES_A_SAMPLE = 3, 8, 16


class Shot(NamedTuple):
    """Consecutive frames without a cut."""

    length: int
    is_pan: bool
    """Whether the camera follows a sharp subject, so that the streaks are left."""


@torch.no_grad()
def shows_pan(model: Deblurrer, frames: Sequence[Tensor]) -> bool:
    """Whether the analyser finds a pan more likely than not, on average over (1, C, H, W) frames."""
    hints = Hints(tuple((name, 0) for name in Priors._fields))
    analyses = (model.analyse(x, model.analyser.validity(x), hints, model.working_scale(x)) for x in frames)
    return 2 * sum(float(analysis.panning) for analysis in analyses) > len(frames)


def left_as_pan(model: Deblurrer, image: Tensor, valid: Tensor | None) -> Restoration:
    """A frame of a panning shot as it came, whatever it looks like alone."""
    outcome = with_candidates(model, image).run(image, valid, Hints(leave_panning=True))
    analysis = outcome.analysis._replace(panning=torch.ones_like(outcome.analysis.panning))
    return findings_of(outcome._replace(analysis=analysis))


def find_shots(frames: Iterable[Tensor], model: Deblurrer | None) -> Iterator[Shot]:
    """The shots of a sequence of any length, holding only a few frames that are spread over the current one.

    Args:
        frames: each (1, C, H, W), or (2, C, H, W) for its two fields.
        model: tells the pans. None takes no shot for one.
    """
    samples: list[Tensor] = []
    length, stride, last = 0, 1, None

    def finished() -> Shot:
        count = min(_FEWEST_SAMPLES + length // _FRAMES_A_SAMPLE, len(samples))
        spread = [samples[int((index + 0.5) * len(samples) / count)] for index in range(count)]
        return Shot(length, model is not None and shows_pan(model, spread))

    for frame in frames:
        small = thumbnail(frame)
        if last is not None and (
            frame.shape[1:] != samples[0].shape[1:] or likeness(last, small).amin() < SAME_VIEW
        ):
            yield finished()
            samples, length, stride = [], 0, 1
        if length % stride == 0:
            samples.append(frame[:1])
        if len(samples) > _MOST_SAMPLES:
            samples, stride = samples[::2], 2 * stride
        length, last = length + 1, small
    if length:
        yield finished()
