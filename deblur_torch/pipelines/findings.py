"""From the model's outcome to the regions that the user is told of."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.degradation.kernels import disk_kernel, motion_kernel
from deblur_torch.detection.regions import split_regions
from deblur_torch.estimation.support import frame, rescale_kernel, span_of
from deblur_torch.model.candidates.base import ORIGINS, Candidate
from deblur_torch.model.deblurrer import Outcome, at_size_of
from deblur_torch.ops.pyramid import resize
from deblur_torch.pipelines.result import Region, Restoration, Scene

_NOT_BETTER = "no restoration was expected to be closer to the truth"
_PANNING = "the subject is sharp, so the streaks are taken as intended; --mode scene undoes them"

_SOFT_BACKGROUND = "part of the photo is out of focus, which is taken as intended; --mode focus undoes it"

# These only name and group what was changed. They change no pixel.
_USED = 0.15
"""The mean weight from which a candidate is said to have restored its region."""
_MOST_OF_FRAME = 0.75
_FRINGE = 0.5
"""Changed pixels beside an object count to it, up to this share of its area."""
_SPECK = 0.001
"""A changed part under this share of the frame is not named apart from the largest."""
_OUT_OF_FOCUS = 0.2
"""The share of the frame from which a soft background is remarked on."""
_GRID_SIDE = 512


@dataclass(frozen=True)
class _Used:
    """One photo's part of a candidate, and its mean weight over its support."""

    candidate: Candidate
    usage: float

    @property
    def is_frame(self) -> bool:
        return self.candidate.kind not in ("field", "object")

    @property
    def origin(self) -> str:
        if self.candidate.kind == "depth":
            return "defocus"
        return ORIGINS[0 if self.candidate.origin is None else int(self.candidate.origin)]


def _field_region(mask: Tensor, field: BlurField, restored: bool, reason: str) -> Region:
    """A region whose kernel is its typical streak."""
    step = math.ceil(max(mask.shape[-2:]) / _GRID_SIDE)
    field, inside = field.map(lambda part: part[..., ::step, ::step]), mask[..., ::step, ::step]
    lengths = field.length[inside & (field.length > 1)]
    length = float(lengths.median()) if len(lengths) else 0.0
    cosine, sine = (field.heading * field.length * inside).sum((0, 2, 3)).tolist()
    angle = (math.degrees(math.atan2(sine, cosine)) / 2 + 90) % 180 - 90
    return Region(mask, motion_kernel(length, angle).to(field.streak), restored, reason, length, angle)


def _depth_region(mask: Tensor, radius: Tensor, restored: bool) -> Region:
    """A region whose kernel is its typical disk."""
    step = math.ceil(max(mask.shape[-2:]) / _GRID_SIDE)
    radii = radius[..., ::step, ::step][mask[..., ::step, ::step]]
    radii = (radii if len(radii) else radius[..., ::step, ::step].flatten()).float()
    typical, widest = float(radii.median()), float(radii.quantile(0.95))
    reason = f"defocus of a radius up to {widest:.1f} px was undone" if restored else _NOT_BETTER
    return Region(mask, disk_kernel(typical).to(radius), restored, reason)


def _trimmed(kernel: Tensor) -> Tensor:
    """A square kernel in the least odd frame that holds it."""
    taps = (kernel[0, 0] > 1e-4 * kernel.max()).nonzero() - kernel.shape[-1] // 2
    kernel = frame(kernel, 2 * int(taps.abs().max()) + 1)
    return kernel / kernel.sum()


def _region_of(used: _Used, mask: Tensor, field: BlurField, scale: float, restored: bool = True) -> Region:
    candidate = used.candidate
    if candidate.kernel is None:
        return _field_region(
            mask, field, restored, "a path for each pixel was undone" if restored else _NOT_BETTER
        )
    kernel, streak = rescale_kernel(_trimmed(candidate.kernel), 1 / scale), (None, None)
    if used.origin == "streak" and candidate.streak is not None:
        length, angle = candidate.streak[0].tolist()
        kernel, streak = motion_kernel(length / scale, angle).to(kernel), (length / scale, angle)
    notes = [
        f"a blur of {span_of(kernel):.0f} px was undone" if used.is_frame else "unmixed as straight motion",
        *["as on a page of print"] * (used.origin == "print"),
        *["in a night scene"] * (candidate.kind == "night"),
    ]
    return Region(mask, kernel, restored, ", ".join(notes) if restored else _NOT_BETTER, *streak)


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


class _Photo:
    """One photo's part of an outcome, at the photo's size."""

    def __init__(self, outcome: Outcome, index: int) -> None:
        def own(planes: Tensor) -> Tensor:
            return planes.detach().narrow(0, index, 1)

        self.image, self.scale, analysis = outcome.image.narrow(0, index, 1), outcome.scale, outcome.analysis
        self.confidence, self.valid = own(outcome.confidence), own(outcome.valid) > 0
        self.blur_map = at_size_of(self.image, own(analysis.motion_probability()), self.scale) * self.valid
        size = [max(round(side * self.scale), 1) for side in self.image.shape[-2:]]
        self.field = analysis.field.map(lambda part: own(part)[..., : size[0], : size[1]]).resized(
            self.image.shape
        )
        self.radius = None
        if analysis.focus is not None and analysis.priors.defocus[index] + analysis.priors.soft[index] > 0:
            self.radius = at_size_of(self.image, own(analysis.focus.radius), self.scale).relu() / self.scale
        _, in_focus, defocused = own(analysis.maps).sigmoid().unbind(1)
        is_left = analysis.hints.leave_panning and analysis.priors.frame[index] == 0
        self.has_soft_part = is_left and ((1 - in_focus) * defocused > 0.5).float().mean() > _OUT_OF_FOCUS
        self.is_panning = analysis.hints.leave_panning and bool(analysis.panning[index] > 0.5)
        self.is_frame_asked = dict(analysis.hints.priors).get("frame") == 1
        self.is_frame_likelier = bool(analysis.priors.frame[index] > analysis.priors.objects[index])
        self.area = self.valid
        if analysis.hints.mask is not None:
            self.area = self.valid & (at_size_of(self.image, own(analysis.hints.mask), self.scale) > 0)
        self.used = []
        for candidate, weights in zip(outcome.candidates, own(outcome.fusion.weights).unbind(1), strict=True):
            one = Candidate._make(own(part) if isinstance(part, Tensor) else part for part in candidate)
            if one.prior > 0:
                self.used.append(_Used(one, float(weights.sum() / (one.support.sum() + 1e-9))))

    def region(self, used: _Used, mask: Tensor, restored: bool = True) -> Region:
        if used.candidate.kind == "depth" and self.radius is not None:
            return _depth_region(mask, self.radius, restored)
        return _region_of(used, mask, self.field, self.scale, restored)

    def _local_regions(self, changed: Tensor) -> list[Region]:
        objects, unclaimed = [], changed.clone()
        for used in (used for used in self.used if used.candidate.kind == "object"):
            area = (at_size_of(self.image, used.candidate.support, self.scale) > 0) & self.valid
            is_used = used.usage >= _USED
            if is_used or (area & changed).sum() < _USED * area.sum():
                objects.append((used, area, is_used))
            if is_used:
                unclaimed &= ~area
        others = [used for used in self.used if used.candidate.kind != "object"] or self.used
        regions = []
        for part in _parts(unclaimed):
            beside = (area for _, area, is_used in objects if is_used and part.sum() < _FRINGE * area.sum())
            is_faint = (self.confidence * part).mean() < _SPECK
            owner = next((area for area in beside if is_faint or _touches(area, part)), None)
            if owner is not None:
                owner |= part
            else:
                regions.append(self.region(max(others, key=lambda used: used.usage), part))
        return [*(self.region(*each) for each in objects), *regions]

    def found(self) -> tuple[Scene, list[Region]]:
        """Every changed pixel lies in a region."""
        if self.is_panning:
            return "panning", [_field_region(self.blur_map > 0.5, self.field, False, _PANNING)]
        changed, frames = self.confidence > 0, [used for used in self.used if used.is_frame]
        is_only = len(frames) == len(self.used) and all(used.candidate.kind == "depth" for used in frames)
        is_shaken = self.is_frame_asked or is_only or sum(used.usage for used in frames) > 2 * _USED
        wide = frames if is_shaken else [used for used in self.used if used.candidate.kind != "object"]
        has_object = any(used.candidate.kind == "object" and used.usage > 2 * _USED for used in self.used)
        # Under a shake, the blank parts of a frame are left, however large they are.
        is_all_over = changed.sum() > (0 if self.is_frame_likelier else _MOST_OF_FRAME) * self.valid.sum()
        if wide and (is_shaken or (is_all_over and not has_object)):
            best, restored = max(wide, key=lambda used: used.usage), bool(changed.any())
            disks = [used for used in wide if used.origin == "defocus"]
            if sum(used.usage for used in disks) > 2 * _USED:
                best = max(disks, key=lambda used: used.usage)
            scene: Scene = "defocus" if best.origin == "defocus" else "camera"
            return scene if restored else "sharp", [self.region(best, self.area | changed, restored)]
        regions = self._local_regions(changed)
        return "object" if regions else "sharp", regions

    def restoration(self) -> Restoration:
        scene, regions = self.found()
        covered = torch.zeros_like(self.valid)
        for region in regions:
            covered |= region.mask
        maps = self.field, self.confidence, self.radius
        remarks = ((0, _SOFT_BACKGROUND),) if self.has_soft_part and not self.is_panning else ()
        return Restoration(
            self.image, covered.to(self.image), self.blur_map, regions, [scene], *maps, remarks
        )


def findings_of(outcome: Outcome) -> Restoration:
    """The restored photos of an outcome, with what was found in each."""
    return Restoration.joined([_Photo(outcome, index).restoration() for index in range(len(outcome.image))])
