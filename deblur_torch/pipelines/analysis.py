"""A first look at one photo: its blur map and field, and which kinds of blur are worth proposing."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import torch
from torch import Tensor

from deblur_torch.deconvolution.field.default import SHORTEST_STREAK
from deblur_torch.degradation.fields import BlurField, as_field
from deblur_torch.detection.focus import Focus, find_focus
from deblur_torch.detection.learned import working_scale
from deblur_torch.detection.regions import MovingRegion, RegionLimits, split_regions
from deblur_torch.metrics.blur_width import blur_score, log_widths, overall_width
from deblur_torch.ops import pad, to_grey
from deblur_torch.ops.pooling import widened, window_mean
from deblur_torch.ops.pyramid import rescale, resize
from deblur_torch.pipelines.camera.hypotheses import from_lights
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.stages import CameraStages
from deblur_torch.pipelines.candidate import Candidate
from deblur_torch.pipelines.scene.candidates import FieldLimits

_PAN_SIDE = 640
_LEAST_PART = 16
"""In cells of the focus network."""


@dataclass(frozen=True)
class AnalysisLimits:
    """When a costly candidate is proposed, and what counts as a panning shot.

    All were set by eye, on generated scenes and on the real photos that the benchmarks show.
    """

    whole_mask: float = 0.98
    """A mask over this share of the frame marks the whole frame."""
    blurred_frame: float = 0.4
    """Blur fills the frame only if the map marks this share of it. No objects are sought then.

    With sure streaks in this share, a part in focus does not rule out a shake.
    """
    blurred_border: float = 0.45
    """Blur fills the frame only if the map also marks this share of its border."""
    plainly_blurred: float = 1.3
    """The ``blur_score`` from which a kernel for the frame is always sought."""
    nothing_sharp: float = 0.9
    """The ``blur_score`` from which it is sought if the map or the field shows some motion."""
    some_motion: float = 0.03
    """The share of the frame that either must mark to show some motion."""
    focused_area: float = 0.01
    """It is not sought if this share of the frame is in focus, unless motion blur fills the rest."""
    focused_night: float = 0.25
    """With this share in focus, bright streaks are tubes or glints, and no shake drew them."""
    sure_focus: float = 0.85
    """The probability from which a place counts as in focus."""
    focus_score: float = 1.6
    """For that test, a large photo is shrunk until its ``blur_score`` is about this."""
    no_motion: float = 0.2
    """No field is estimated if the whole blur map is under this, and the photo is sharp."""
    sharp_score: float = CameraLimits.sharp_score
    """The ``blur_score`` under which it is sharp."""
    defocused_share: float = 0.5
    """A part of the field, or the scene round an object, is defocused if this share of it looks so."""
    defocus_width: float = 1.75
    """That scene's blur must also be this many pixels wide in every direction, in the detector's copy."""
    sure_region: float = 0.2
    """Defocus is also taken as intended if the field is sure of this share of a moving region."""
    exact_streak: float = 0.1
    """A streak is exact if its uncertainty is under this share of its length."""
    exact_frame: float = 0.05
    """With exact streaks in less of a shaken frame, the field is undone only if the frame's kernels fail."""
    settled: float = 0.8
    """They have failed if the judge's mean confidence in them is under this."""
    ringing: float = 0.05
    """A given kernel is kept to the objects if it widens the edges of the rest by this much, in logs."""
    pan_length: float = 8.0
    """A pan's median streak is this long or more, in pixels of a copy that is 640 pixels wide."""
    sharp_contrast: float = 0.03
    """Detail is sharp where the second derivative has this RMS in both directions, in that copy."""
    subject_area: float = 0.004
    """The least share of the frame that the sharp, still detail of a pan's subject covers."""
    subject_at_border: float = 0.12
    """The largest share of that detail in the outer tenth of each side, which is 36 % of the frame."""
    regions: RegionLimits = dataclasses.field(default_factory=RegionLimits)
    """The thresholds that turn the blur map into moving regions."""
    paths: FieldLimits = dataclasses.field(default_factory=FieldLimits)
    """Which parts of the blur field are undone."""


@dataclass
class Analysis:
    """What is known of one (1, C, H, W) photo before anything is restored."""

    image: Tensor
    valid: Tensor
    probability: Tensor
    """(1, 1, H, W): the detector's map."""
    field: BlurField
    limits: AnalysisLimits

    @classmethod
    def of(
        cls,
        image: Tensor,
        valid: Tensor | None,
        detector: Callable[[Tensor], Tensor],
        field_estimator: Callable[[Tensor], BlurField],
        limits: AnalysisLimits,
        has_hints: bool = True,
    ) -> "Analysis":
        """Without a mask or a kernel as a hint, a plainly sharp photo gets a field of zeros at no cost."""
        image = image.detach()
        valid = torch.ones_like(image[:, :1]) if valid is None else valid
        zeros = image.new_zeros(()).expand(1, 2, *image.shape[-2:])
        analysis = cls(image, valid, detector(image), BlurField(zeros, zeros, zeros[:, :1]), limits)
        is_still = not has_hints and analysis._is_plainly_sharp()
        analysis.field = BlurField.of(zeros.clone()) if is_still else as_field(field_estimator(image), image)
        return analysis

    def _is_plainly_sharp(self) -> bool:
        is_still = self.probability.max() < self.limits.no_motion
        return bool(is_still and self.score < self.limits.sharp_score and not self.may_be_shaken)

    @cached_property
    def score(self) -> float:
        return float(blur_score(self.image, valid=self.valid))

    @cached_property
    def fills_frame(self) -> bool:
        """Whether the blur covers much of the frame and of its border, which an object's seldom does."""
        inset = min(self.image.shape[-2:]) // 20  # the detector is unsure at the very edge
        blurred = (self.probability[..., inset : -inset or None, inset : -inset or None] > 0.5).float()
        border = torch.cat([blurred[..., [0, -1], :].flatten(), blurred[..., [0, -1]].flatten()])
        return bool(blurred.mean() > self.limits.blurred_frame and border.mean() > self.limits.blurred_border)

    @cached_property
    def may_be_shaken(self) -> bool:
        """Whether nothing is sharp, or lights drew streaks. A slightly soft photo must also show motion."""
        score, limits = self.score, self.limits
        is_soft = score > limits.plainly_blurred or (score > limits.nothing_sharp and self._shows_motion())
        if is_soft and not self._has_sharp_subject():
            return True
        has_streaks = bool(from_lights(self.image, self.valid, CameraStages()))
        return has_streaks and self._focused_share < limits.focused_night

    def _has_sharp_subject(self) -> bool:
        """A shake spares nothing, so such a photo is soft by its depth of field, unless it is a pan."""
        has_moved = self.fills_frame or self._streaked_share > self.limits.blurred_frame
        return not has_moved and self._has_focused_part

    @property
    def _streaked_share(self) -> float:
        return float(self.limits.paths.is_sure(self.field).float().mean())

    def _shows_motion(self) -> bool:
        return max(float(self.probability.mean()), self._streaked_share) > self.limits.some_motion

    def has_rough_field(self) -> bool:
        """Whether hardly any streak is exact, as when a shake's path is too tangled for a streak."""
        is_exact = self.field.uncertainty < self.limits.exact_streak * self.field.length
        return bool(is_exact.sum() < self.limits.exact_frame * is_exact.numel())

    def is_settled(self, weights: Tensor) -> bool:
        """Whether candidates with these (N, 1, h, w) weights restore nearly all of the scene."""
        valid = resize(self.valid, weights.shape)
        return bool((weights * valid).sum() > self.limits.settled * valid.sum())

    def scene_round(self, regions: Sequence[MovingRegion]) -> Literal["defocused", "sharp"] | None:
        """What the detector's copy shows outside the regions that surely moved, if that is plain.

        Only a shrunk copy counts as sharp, since at full size ``may_be_shaken`` has the last word.
        """
        if not (moved := [region.mask for region in regions if self._has_sure_streaks(region)]):
            return None
        scale, limits = working_scale(self.image), self.limits
        rest = rescale(self.valid * ~torch.stack(moved).any(0), scale) > 0.5
        logs = log_widths(rescale(self.image, scale), rest.to(self.image))
        is_wide = logs.min().exp() > limits.defocus_width
        if is_wide and self._focus.defocused_share(rest) > limits.defocused_share:
            return "defocused"
        return "sharp" if scale < 1 and overall_width(logs) < limits.plainly_blurred else None

    def outside_defocused_parts(self) -> Tensor | None:
        """(1, 1, H, W): 0 on the connected parts of the field that look defocused. None if there are none.

        Stripes that are out of focus lose their detail in one direction only, as in motion.
        """
        if not self._streaked_share:
            return None
        moving = resize(self.field.length, self._focus.sharp.shape) > SHORTEST_STREAK
        limit, parts = self.limits.defocused_share, split_regions(moving, _LEAST_PART)
        if not (still := [part for part in parts if self._focus.defocused_share(part) > limit]):
            return None
        covered = widened(torch.stack(still).any(0).to(self.image), 1)
        return (resize(covered, self.image.shape) == 0).to(self.image)

    def without_intended_defocus(
        self,
        candidates: list[Candidate],
        regions: Sequence[MovingRegion],
        weigh: Callable[[Sequence[Candidate]], Tensor],
    ) -> list[Candidate]:
        """Defocus behind a sharp or moving subject is the photographer's choice.

        Any other kernel for that frame is a rougher fit of the same defocus, and goes with the disk, unless
        ``weigh`` prefers it: a disk is also proposed for a shake that is about as wide as it is long.
        """
        has_disk = any(one.kind == "defocus" for one in candidates)
        if not (has_disk and (any(map(self._has_sure_streaks, regions)) or self._has_focused_part)):
            return candidates
        if not (shakes := [one for one in candidates if one.kind != "defocus"]):
            return []
        pairs = zip(candidates, weigh(candidates).sum((1, 2, 3)).tolist(), strict=True)
        return shakes if sum(-total if one.kind == "defocus" else total for one, total in pairs) > 0 else []

    def _has_sure_streaks(self, region: MovingRegion) -> bool:
        """The detector alone may take a defocused patch for motion."""
        return bool(
            self.limits.paths.is_sure(self.field)[region.mask].float().mean() > self.limits.sure_region
        )

    @cached_property
    def _focus(self) -> Focus:
        """In a copy that is shrunk only as far as the photo's blur still shows."""
        scale = min(1, max(working_scale(self.image), self.limits.focus_score / self.score))
        return find_focus(rescale(self.image, scale))

    @property
    def _focused_share(self) -> float:
        is_focused = self._focus.sharp > self.limits.sure_focus
        return float((is_focused & (resize(self.valid, is_focused.shape) > 0.99)).float().mean())

    @property
    def _has_focused_part(self) -> bool:
        return self._focused_share > self.limits.focused_area

    @cached_property
    def is_panning(self) -> bool:
        """Whether long streaks surround a sharp subject.

        Behind a large moving thing, the sharp detail reaches the border instead.
        """
        if not self.fills_frame:
            return False
        scale, limits = min(1, _PAN_SIDE / max(self.image.shape[-2:])), self.limits
        grey = pad(rescale(to_grey(self.image), scale), 1, "replicate")
        across, down = grey[..., 1:-1, :].diff(n=2, dim=3), grey[..., 1:-1].diff(n=2, dim=2)
        energy = window_mean(pad(torch.cat([across, down], 1).square(), 3, "replicate"), 7).amin(1, True)
        moving = resize(self.probability, energy.shape) > 0.5
        length = resize(self.field.length, energy.shape) * scale
        sharp = (energy > limits.sharp_contrast**2) & ~moving
        rows, columns = (side // 10 for side in sharp.shape[-2:])
        inside = sharp[..., rows : -rows or None, columns : -columns or None].sum()
        return bool(
            length[moving].median() >= limits.pan_length
            and inside > limits.subject_area * sharp.numel()
            and inside >= (1 - limits.subject_at_border) * sharp.sum()
        )

    def outside_panned_subject(self) -> Tensor | None:
        """(1, 1, H, W): 0 on the sharp subject of a panning shot, else 1. None for any other photo.

        The field carries the scene's streaks on into the subject's smooth parts, which the detector does not.
        """
        return (self.probability > 0.5).to(self.image) if self.is_panning else None
