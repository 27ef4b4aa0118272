"""Scenes with what the kernel estimators and solvers made of them, failures included, kept on disk."""

import logging
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection import estimate_blur_field, find_motion_blur
from deblur_torch.detection.regions import moving_regions
from deblur_torch.experiments.framework import Run
from deblur_torch.experiments.framework.run import OutOfTime
from deblur_torch.experiments.framework.storage import FORMAT_VERSION, checked_version
from deblur_torch.experiments.scenes.judged import MEANT_DEFOCUS, ONE_BLUR, judged_scene
from deblur_torch.experiments.scenes.moving import Material
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.io import atomic_path
from deblur_torch.pipelines.analysis import Analysis, AnalysisLimits
from deblur_torch.pipelines.camera.restore import restore_camera
from deblur_torch.pipelines.candidate import Candidate
from deblur_torch.pipelines.objects.candidates import object_candidates
from deblur_torch.pipelines.objects.layers import ObjectStages

log = logging.getLogger(__name__)

_CAMERA_MODE = 0.15
"""The chance of seeking a frame's kernel in a photo that does not look shaken, as a user may ask for."""
_MASKED = 0.8
"""The chance that an object on a curved path comes with a mask. The detector often finds only parts."""


class Proposals(NamedTuple):
    kind: str
    blurred: Tensor
    sharp: Tensor
    candidates: list[Candidate]


def _rough_mask(blurred: Tensor, sharp: Tensor) -> Tensor:
    """Where the photo differs from its truth by more than noise, as a user might mark it."""
    differs = gaussian_mean(blurred - sharp, 1.0).abs().amax(1, keepdim=True) > 0.012
    return (gaussian_mean(differs.to(blurred), 8.0) > 0.2).to(blurred)


def _candidates(rng: RandomSource, kind: str, blurred: Tensor, sharp: Tensor) -> list[Candidate]:
    analysis = Analysis.of(blurred, None, find_motion_blur, estimate_blur_field, AnalysisLimits())
    mask = _rough_mask(blurred, sharp) if kind == "curved" and rng.chance(_MASKED) else None
    candidates = []
    if mask is not None or not analysis.fills_frame:
        regions = moving_regions(analysis.probability, analysis.field, mask, analysis.limits.regions)
        candidates += object_candidates(blurred, regions[:2], None, ObjectStages(), None)
    if mask is not None:
        return candidates
    if kind in (*ONE_BLUR, "portrait") or rng.chance(0.8 if analysis.may_be_shaken else _CAMERA_MODE):
        frames = restore_camera(
            blurred, valid=analysis.valid, field_estimator=lambda _: analysis.field, judge=None
        ).candidates
        # Whether defocus is intended is not the judge's question.
        candidates += [one for one in frames if one.kind != "defocus" or kind not in MEANT_DEFOCUS]
    return candidates


def _save(path: Path, proposals: Proposals) -> None:
    candidates = [
        vars(replace(one, change=one.change.half(), support=one.support.half()))
        | {"window": [(part.start, part.stop) for part in one.window]}
        for one in proposals.candidates
    ]
    stored = proposals._asdict() | {"candidates": candidates, "format_version": FORMAT_VERSION}
    with atomic_path(path) as partial, partial.open("wb") as file:
        torch.save(stored, file)


def _load(path: Path) -> Proposals:
    stored = checked_version(torch.load(path, weights_only=True), path)
    candidates = [
        Candidate(
            **one
            | {key: one[key].float() for key in ("change", "support")}
            | {"window": tuple(slice(*part) for part in one["window"])}
        )
        for one in stored["candidates"]
    ]
    return Proposals(stored["kind"], stored["blurred"], stored["sharp"], candidates)


@dataclass(frozen=True)
class ProposalCache:
    """Each scene depends on its name and size alone, and is made when it is first asked for."""

    run: Run
    folder: Path
    size: int

    @torch.no_grad()
    def get(self, name: str, material: Material) -> Proposals:
        path = self.folder / f"{name}-{self.size}.pt"
        if not path.exists():
            if self.run.is_out_of_time():
                raise OutOfTime(f"before the scene {name}")
            rng = RandomSource(name)
            kind, blurred, sharp = judged_scene(rng, material, self.size)
            _save(path, Proposals(kind, blurred, sharp, _candidates(rng, kind, blurred, sharp)))
            log.debug("Made the scene %s, of the kind %s", name, kind)
        return _load(path)
