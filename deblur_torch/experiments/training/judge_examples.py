"""From a scene and its candidates to what the judge learns from: their features and their true errors."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution import deconvolve, deconvolve_field
from deblur_torch.degradation.fields import BlurField
from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.degradation.random.flows import turned
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection import estimate_blur_field
from deblur_torch.estimation.support import rescale_kernel
from deblur_torch.experiments.training.proposals import Proposals
from deblur_torch.pipelines.candidate import WHOLE_FRAME, Candidate
from deblur_torch.pipelines.judge.features import JudgeInput, cells
from deblur_torch.pipelines.scene.candidates import field_candidates

_ENLARGED, _LARGEST_SIDE = 0.15, 720
"""The chance that a scene is enlarged, as in a photo with more pixels than detail, and to what at most."""
_MISLED = 0.14
"""The chance that the field's candidate undoes a wrong blur. Else the judge learns to trust its kind."""


class Example(NamedTuple):
    """One set of N candidates for one scene, on the judge's grid."""

    kind: str
    features: Tensor
    support: Tensor
    products: Tensor
    """(N + 1, N + 1, h, w): the mean products of the candidates' errors, and last of the input's."""


def _example(proposals: Proposals, judge_input: JudgeInput, candidates: Sequence[Candidate]) -> Example:
    features, support = judge_input.features(candidates)
    wrong = judge_input.image - proposals.sharp
    errors = torch.cat([*(wrong + judge_input.placed(one)[0] for one in candidates), wrong])
    products = torch.stack([cells((errors * error).mean(1, keepdim=True)).squeeze(1) for error in errors])
    return Example(proposals.kind, features.half(), support, products)


def _enlarged(proposals: Proposals, factor: float) -> Proposals:
    side = proposals.blurred.shape[-1]
    blurred, sharp = (
        F.interpolate(image, round(side * factor), mode="bicubic").clamp(0, 1) for image in proposals[1:3]
    )

    def grown(candidate: Candidate) -> Candidate:
        assert candidate.kernel is not None
        rows, columns = (
            slice(*(round(end * factor) for end in part.indices(side)[:2])) for part in candidate.window
        )
        return replace(candidate, kernel=rescale_kernel(candidate.kernel, factor), window=(rows, columns))

    return Proposals(proposals.kind, blurred, sharp, list(map(grown, proposals.candidates)))


def _misled(rng: RandomSource, solver: Callable[..., Tensor]) -> Callable[[Tensor, BlurField], Tensor]:
    def by_a_wrong_field(image: Tensor, field: BlurField) -> Tensor:
        streak = rng.log_uniform(0.6, 1.9) * field.streak + rng.gauss(0, 0.4) * turned(field.streak)
        return solver(image, field._replace(streak=streak))

    def by_any_kernel(image: Tensor, field: BlurField) -> Tensor:
        length = min(rng.log_uniform(7, 30), min(image.shape[-2:]) / 2)
        kernel = motion_kernel(length, rng.uniform(-90, 90))
        return deconvolve(image, kernel, rng.log_uniform(0.002, 0.02), preset="fast")

    return rng.choice([by_a_wrong_field, by_any_kernel])


@torch.no_grad()
def examples_of(
    proposals: Proposals, rng: RandomSource, estimator_weights: str | None, solver_weights: str | None
) -> Iterator[Example]:
    """All candidates, as ``restore_automatic`` has them, and the frame's alone, as ``restore_camera`` has."""
    most = _LARGEST_SIDE / proposals.blurred.shape[-1]
    if rng.chance(_ENLARGED) and most > 1.5:
        proposals = _enlarged(proposals, rng.log_uniform(1.3, min(most, 2.5)))
    field = estimate_blur_field(proposals.blurred, weights=estimator_weights)
    judge_input = JudgeInput(proposals.blurred, field)
    solver: Callable[..., Tensor] = partial(deconvolve_field, weights=solver_weights)
    solver = _misled(rng, solver) if rng.chance(_MISLED) else solver
    kernels = [candidate for candidate in proposals.candidates if candidate.change.any()]
    if candidates := kernels + field_candidates(proposals.blurred, field, None, solver, None):
        yield _example(proposals, judge_input, candidates)
    frames = [candidate for candidate in kernels if candidate.kind in WHOLE_FRAME]
    if 0 < len(frames) < len(candidates) and rng.chance(0.5):
        yield _example(proposals, judge_input, frames)
