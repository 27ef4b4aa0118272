"""Restorations of a whole frame by the blurs that were found in it."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import torch
from torch import Tensor

from deblur_torch.deconvolution.missing import fill_invalid
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops import convolve, resize, to_encoded, to_linear
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.camera.blur import FrameBlur
from deblur_torch.pipelines.camera.hypotheses import is_night
from deblur_torch.pipelines.camera.local import restore_in_disks, restore_in_tiles
from deblur_torch.pipelines.camera.ripples import calm_ripples
from deblur_torch.pipelines.camera.stages import CameraStages, Stage
from deblur_torch.pipelines.candidate import Candidate, Kind
from deblur_torch.pipelines.result import Restoration

_REFILLS = 2
_SHAKES = ("shake", "streak")
_NOTES = {"print": ", as on a page of print", "lights": ", as the streaks of its lights drew it"}


def _filled(image: Tensor, known: Tensor, blur: FrameBlur, deconvolver: Stage) -> Tensor:
    """The holes get the deconvolver's estimate blurred again, plus a fill of what that leaves unexplained."""
    light = to_linear(image, blur.gamma)
    filled = fill_invalid(light, blur.kernel, known).clamp(0, 1)
    for _ in range(_REFILLS):
        again = convolve(deconvolver(filled, blur.kernel).clamp(0, 1), blur.kernel)
        filled = (again + fill_invalid(light - again, blur.kernel, known)).clamp(0, 1)
    return torch.where(known, image, to_encoded(filled, blur.gamma))


@dataclass(frozen=True)
class _Frame:
    """One photo at its blur's scale, with any pixels that are not valid filled in to fit that blur."""

    given: Tensor
    filled: Tensor
    support: Tensor
    blur: FrameBlur

    @classmethod
    def of(
        cls, image: Tensor, mask: Tensor | None, valid: Tensor | None, blur: FrameBlur, deconvolver: Stage
    ) -> "_Frame":
        small = filled = rescale(image, blur.scale)
        support = small.new_ones(1, 1, 1, 1)
        if mask is not None:  # it fades in at the mask's edge
            support = mask * (2 * resize(rescale(mask, 0.2), mask.shape) - 1).relu()
        if valid is not None:
            known = rescale(valid, blur.scale) > 0.99
            filled, support = _filled(small, known, blur, deconvolver), support * valid
        return cls(small, filled, support, blur)

    def in_tiles(self, stages: CameraStages) -> Tensor | None:
        is_disk = self.blur.origin == "disk"
        restore, stage = (restore_in_disks, stages.defocus) if is_disk else (restore_in_tiles, stages.refiner)
        if stage is None or not (is_disk or self.blur.origin in _SHAKES):
            return None
        area = None if self.support.numel() == 1 else resize(self.support, self.filled.shape)
        undo = partial(_undo, deconvolver=stages.deconvolver)
        return restore(self.filled, area, self.blur, stage, undo, stages.limits)

    def candidate(self, restored: Tensor, reason: str, kind: Kind = "frame") -> Candidate:
        """A shrunk copy's change is added to the photo, which keeps its grain."""
        kernel, certainty = self.blur.at_full_size(), self.blur.certainty
        return Candidate(kind, restored - self.given, self.support, reason, kernel, certainty=certainty)


def _undo(image: Tensor, blur: FrameBlur, deconvolver: Stage) -> Tensor:
    restored = deconvolver(image if blur.gamma == 1 else to_linear(image, blur.gamma), blur.kernel)
    return (restored if blur.gamma == 1 else to_encoded(restored, blur.gamma)).clamp(0, 1)


def plain_candidate(
    image: Tensor, mask: Tensor | None, valid: Tensor | None, blur: FrameBlur, deconvolver: Stage, reason: str
) -> Candidate:
    """What the deconvolver makes of the blur, and nothing more."""
    frame = _Frame.of(image, mask, valid, blur, deconvolver)
    return frame.candidate(_undo(frame.filled, blur, deconvolver), reason)


def _restorations(frame: _Frame, stages: CameraStages) -> tuple[Tensor, Tensor | None]:
    """The blur undone fully, and the restoration in tiles if the blur is a shake or a disk and they fit.

    A tile has few edges for the many taps of a long shake, so its full restoration takes the frame's kernel.
    """
    photo, blur = frame.filled, frame.blur
    tiled = frame.in_tiles(stages)
    tiled = None if tiled is None else calm_ripples(photo, tiled, blur.kernel)
    if tiled is not None and (blur.origin == "disk" or blur.span() <= stages.limits.long_span):
        return tiled, tiled
    return calm_ripples(photo, _undo(photo, blur, stages.deconvolver), blur.kernel), tiled


def frame_candidates(
    image: Tensor, mask: Tensor | None, valid: Tensor | None, blur: FrameBlur, stages: CameraStages
) -> Iterator[Candidate]:
    """An estimated blur undone as a night scene, fully, and down to a lens's softness.

    A blind kernel includes the lens's own blur, and undoing that amplifies the kernel's errors most. A
    thin path shows that the lens added little.
    """
    frame, limits = _Frame.of(image, mask, valid, blur, stages.deconvolver), stages.limits
    reason = f"a blur of {blur.span() / blur.scale:.0f} px was undone{_NOTES.get(blur.origin, '')}"
    kind: Kind = "defocus" if blur.origin in ("disk", "defocus") else "frame"
    if stages.saturated_deconvolver is not None and is_night(frame.filled, limits):
        unclipped = stages.saturated_deconvolver(frame.filled, blur.kernel).clamp(0, 1)
        yield frame.candidate(unclipped, f"{reason}, in a night scene", "night" if kind == "frame" else kind)
        if blur.origin == "lights":
            return

    full, tiled = _restorations(frame, stages)
    in_tiles = f"{reason}, with a kernel for each part of the frame"
    yield frame.candidate(full, in_tiles if full is tiled else reason, kind)
    if blur.origin in (*_SHAKES, "print"):
        restored, reason = (full, reason) if tiled is None else (tiled, in_tiles)
        softened = gaussian_mean(restored, min(limits.lens_softness, blur.thickness()))
        yield frame.candidate(softened, reason, "softened")


def as_candidates(image: Tensor, result: Restoration) -> list[Candidate]:
    """What a whole-frame pipeline proposed for one photo; or else its result, unless it left the photo."""
    region = next((region for region in result.regions if region.restored), None)
    if result.candidates or region is None:
        return list(result.candidates)
    support = result.mask if result.confidence is None else (result.confidence > 0).to(image)
    return [Candidate("frame", result.image - image, support, region.reason, region.kernel)]
