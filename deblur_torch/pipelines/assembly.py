"""From the fused candidates of one photo to the regions that the user is told of."""

import math
from collections.abc import Sequence
from itertools import groupby

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.detection.regions import split_regions
from deblur_torch.ops.pyramid import resize
from deblur_torch.pipelines.analysis import Analysis
from deblur_torch.pipelines.candidate import WHOLE_FRAME, Candidate
from deblur_torch.pipelines.judge.fusion import NOT_BETTER, Fusion
from deblur_torch.pipelines.result import Region, Restoration, Scene

# These only name and group what was changed. They change no pixel.
_USED = 0.15
"""The mean weight from which a candidate is said to have restored its region."""
_MOST_OF_FRAME = 0.75
_FRINGE = 0.5
"""Changed pixels beside an object count to it, up to this share of its area."""
_SPECK = 0.001
"""A changed part under this share of the frame is not named apart from the largest."""
_GRID_SIDE = 512


def _field_region(mask: Tensor, analysis: Analysis, restored: bool, reason: str) -> Region:
    """A region whose kernel is its typical streak."""
    step = math.ceil(max(mask.shape[-2:]) / _GRID_SIDE)
    field, inside = analysis.field.map(lambda part: part[..., ::step, ::step]), mask[..., ::step, ::step]
    lengths = field.length[inside & (field.length > 1)]
    length = float(lengths.median()) if len(lengths) else 0.0
    cosine, sine = (field.heading * field.length * inside).sum((0, 2, 3)).tolist()
    angle = (math.degrees(math.atan2(sine, cosine)) / 2 + 90) % 180 - 90
    return Region(mask, motion_kernel(length, angle).to(analysis.image), restored, reason, length, angle)


def _region_of(candidate: Candidate, mask: Tensor, analysis: Analysis, restored: bool = True) -> Region:
    reason = candidate.reason if restored else NOT_BETTER
    if candidate.kernel is None:
        return _field_region(mask, analysis, restored, reason)
    return Region(mask, candidate.kernel, restored, reason, *(candidate.streak or (None, None)))


def _parts(mask: Tensor) -> list[Tensor]:
    """The connected parts of a mask, largest first, found on a grid of moderate size."""
    step = math.ceil(max(mask.shape[-2:]) / _GRID_SIDE)
    coarse = torch.max_pool2d(mask.float(), step, ceil_mode=True)
    height, width = mask.shape[-2:]
    parts = [
        mask & part.repeat_interleave(step, 2).repeat_interleave(step, 3)[..., :height, :width]
        for part in split_regions(coarse)
    ]
    kept: list[Tensor] = []
    for part in sorted(parts, key=lambda part: -int(part.sum())):
        if kept and part.sum() < _SPECK * part.numel():
            kept[0] |= part
        else:
            kept.append(part)
    return kept


def _touches(first: Tensor, second: Tensor) -> bool:
    shape = [max(side // 8, 1) for side in first.shape[-2:]]
    return bool((resize(first.float(), shape) * resize(second.float(), shape)).any())


def _local_regions(analysis: Analysis, candidates: Sequence[Candidate], fusion: Fusion) -> list[Region]:
    changed, used = fusion.confidence > 0, list(zip(candidates, fusion.usage, strict=True))
    objects, unclaimed = [], changed.clone()
    for _, group in groupby((pair for pair in used if pair[0].kind == "object"), lambda pair: pair[0].source):
        rivals = list(group)
        best = max(rivals, key=lambda pair: pair[1])[0]
        area, is_used = best.in_frame(changed.shape)[1] > 0, sum(usage for _, usage in rivals) >= _USED
        if is_used or (area & changed).sum() < _USED * area.sum():
            objects.append((best, area, is_used))
        if is_used:
            unclaimed &= ~area
    others = [pair for pair in used if pair[0].kind != "object"] or used
    regions = []
    for part in _parts(unclaimed):
        beside = (area for _, area, is_used in objects if is_used and part.sum() < _FRINGE * area.sum())
        if (owner := next((area for area in beside if _touches(area, part)), None)) is not None:
            owner |= part
        else:
            regions.append(_region_of(max(others, key=lambda pair: pair[1])[0], part, analysis))
    return [*(_region_of(best, area, analysis, is_used) for best, area, is_used in objects), *regions]


def _result(
    image: Tensor, analysis: Analysis, regions: list[Region], scene: Scene, confidence: Tensor
) -> Restoration:
    covered = torch.zeros_like(confidence, dtype=torch.bool)
    for region in regions:
        covered |= region.mask
    return Restoration(
        image, covered.to(image), analysis.probability, regions, [scene], analysis.field, confidence
    )


def assemble_result(analysis: Analysis, candidates: Sequence[Candidate], fusion: Fusion) -> Restoration:
    """The result for one photo. Every changed pixel lies in a region."""
    changed = fusion.confidence > 0
    wide = [pair for pair in zip(candidates, fusion.usage, strict=True) if pair[0].kind != "object"]
    is_shaken = sum(usage for candidate, usage in wide if candidate.kind in WHOLE_FRAME) > 2 * _USED
    if wide and (is_shaken or changed.float().mean() > _MOST_OF_FRAME):
        best = max(wide, key=lambda pair: (is_shaken and pair[0].kind in WHOLE_FRAME, pair[1]))[0]
        regions = [_region_of(best, torch.ones_like(changed), analysis)]
        return _result(
            fusion.image,
            analysis,
            regions,
            "defocus" if best.kind == "defocus" else "camera",
            fusion.confidence,
        )
    regions = _local_regions(analysis, candidates, fusion)
    scene: Scene = "object" if regions else "sharp"
    if analysis.fills_frame and not any(candidate.kind == "object" for candidate in candidates):
        scene, regions = (
            "camera",
            regions or [_field_region(analysis.probability > 0.5, analysis, False, NOT_BETTER)],
        )
    return _result(fusion.image, analysis, regions, scene, fusion.confidence)


def left_as_panning(image: Tensor, analysis: Analysis) -> Restoration:
    reason = "the subject is sharp, so the streaks are taken as intended; --mode scene undoes them"
    region = _field_region(analysis.probability > 0.5, analysis, False, reason)
    return _result(image.clone(), analysis, [region], "panning", torch.zeros_like(analysis.probability))
