"""The default pipeline: propose blurs, restore with each, and fuse the results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Literal, get_args

from torch import Tensor

from deblur_torch.deconvolution import deconvolve_field
from deblur_torch.degradation.fields import BlurField
from deblur_torch.detection import estimate_blur_field, find_motion_blur
from deblur_torch.detection.regions import MovingRegion, moving_regions
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.modules import with_known
from deblur_torch.pipelines.analysis import Analysis, AnalysisLimits
from deblur_torch.pipelines.assembly import assemble_result, left_as_panning
from deblur_torch.pipelines.camera.candidates import as_candidates
from deblur_torch.pipelines.camera.preview import Preview
from deblur_torch.pipelines.camera.restore import restore_camera
from deblur_torch.pipelines.candidate import Candidate
from deblur_torch.pipelines.judge.fusion import Judge, apply_all, fuse, judge_candidates
from deblur_torch.pipelines.judge.tiles import weigh_candidates
from deblur_torch.pipelines.objects.candidates import object_candidates
from deblur_torch.pipelines.objects.layers import ObjectStages
from deblur_torch.pipelines.result import Restoration
from deblur_torch.pipelines.scene.candidates import area_round, field_candidates
from deblur_torch.pipelines.valid import restore_each

Mode = Literal["auto", "object", "camera", "scene"]


def check_mode(mode: str) -> None:
    if mode not in get_args(Mode):
        raise ValueError(f"unknown mode {mode!r}; choose {', '.join(get_args(Mode))}")


@dataclass(frozen=True)
class _Pipeline:
    mode: Mode
    analyse: Callable[..., Analysis]
    objects: ObjectStages
    camera: Callable[..., Restoration]
    field_estimator: Callable[[Tensor], BlurField]
    field_solver: Callable[..., Tensor] | None
    judge: Judge
    callback: Callback | None

    def restore(
        self, image: Tensor, mask: Tensor | None, kernel: Tensor | None, valid: Tensor | None
    ) -> Restoration:
        has_hints = mask is not None or kernel is not None or self.mode == "camera"
        analysis = self.analyse(image, valid, has_hints=has_hints)
        is_free = self.mode in ("auto", "scene") and mask is None
        if self.mode == "auto" and is_free and kernel is None and analysis.is_panning:
            return left_as_panning(image, analysis)
        regions = []
        if self.mode != "camera" and not (is_free and analysis.fills_frame):
            regions = moving_regions(analysis.probability, analysis.field, mask, analysis.limits.regions)
        camera = with_known(self.camera, valid=analysis.valid, field_estimator=self._reusing(analysis))
        if self._is_one_blur(analysis, mask, kernel, has_objects=bool(regions)):
            whole = camera(image, mask, kernel, callback=self.callback)
            return replace(whole, blur_map=analysis.probability, field=analysis.field)

        candidates = object_candidates(image, regions, kernel, self.objects, self.callback)
        if kernel is not None:
            return assemble_result(analysis, candidates, apply_all(image, candidates))
        behind = analysis.scene_round(regions) if is_free else None
        is_shaken = is_free and behind is None and analysis.may_be_shaken
        is_local = not is_free or behind == "defocused"
        by_field = partial(self._by_field, image, analysis, regions if is_local else None, is_shaken)
        weigh = partial(weigh_candidates, self.judge, self.field_estimator, analysis.image, analysis.field)
        field_waits = is_shaken and analysis.has_rough_field()
        candidates += [] if field_waits else by_field()  # before the frame's candidates take up memory
        if is_shaken:
            proposed = with_known(camera, judge=None)(image, None, None, callback=self.callback)
            candidates += analysis.without_intended_defocus(as_candidates(image, proposed), regions, weigh)
        weights = weigh(candidates)
        if field_waits and not analysis.is_settled(weights) and (field := by_field()):
            candidates += field
            weights = weigh(candidates)
        return assemble_result(analysis, candidates, fuse(image, candidates, weights))

    def _by_field(
        self, image: Tensor, analysis: Analysis, regions: Sequence[MovingRegion] | None, is_shaken: bool
    ) -> list[Candidate]:
        """The field undone round these regions, or for None everywhere."""
        if self.field_solver is None:
            return []
        if regions is not None:
            area: Tensor | None = area_round(image, regions)
        elif is_shaken or analysis.fills_frame:
            area = analysis.outside_panned_subject()
        else:
            area = analysis.outside_defocused_parts()
        return field_candidates(
            image, analysis.field, area, self.field_solver, self.callback, analysis.limits.paths
        )

    def _reusing(self, analysis: Analysis) -> Callable[[Tensor], BlurField]:
        """The field's estimator, which for the whole photo gives the field that is known."""
        shape = analysis.image.shape
        return lambda part: analysis.field if part.shape == shape else self.field_estimator(part)

    def _is_one_blur(
        self, analysis: Analysis, mask: Tensor | None, kernel: Tensor | None, has_objects: bool
    ) -> bool:
        """Whether the mode, the mask or the kernel says that one kernel holds for the whole frame."""
        if self.mode in ("camera", "object"):
            return self.mode == "camera"
        if mask is not None:
            return (self.mode == "auto" or kernel is not None) and bool(
                mask.mean() > analysis.limits.whole_mask
            )
        if kernel is None or not has_objects:
            return kernel is not None
        still = (analysis.probability < 0.5).to(analysis.image)
        return Preview(analysis.image, still, kernel).sharpening(gamma=1).gain > -analysis.limits.ringing


@image_operator
def restore_automatic(
    image: Tensor,
    mask: Tensor | None = None,
    kernel: Tensor | None = None,
    *,
    mode: Mode = "auto",
    valid: Tensor | None = None,
    detector: Callable[[Tensor], Tensor] = find_motion_blur,
    stages: ObjectStages | None = None,
    camera: Callable[..., Restoration] = restore_camera,
    field_estimator: Callable[[Tensor], BlurField] = estimate_blur_field,
    field_solver: Callable[..., Tensor] | None = deconvolve_field,
    judge: Judge = judge_candidates,
    limits: AnalysisLimits | None = None,
    gamma: float | None = None,
    callback: Callback | None = None,
) -> Restoration:
    """``restore`` with every stage open to replacement.

    Photos differ in their candidates, so they are taken one at a time. Gradients reach the image and a given
    kernel through the solvers, and stop at the regions, the measured blurs and the judge.

    Args:
        image: (B, C, H, W) in [0, 1], gamma-encoded.
        mask: (B, 1, H, W) or (H, W): roughly where the objects are.
        kernel: (B, 1, h, w) or (h, w): how they, or the whole frame, moved. It is applied unjudged.
        mode: as for ``restore``.
        valid: (B, 1, H, W) or (H, W): the pixels that show the scene. None takes ``find_valid_pixels``.
        detector: maps the motion blur, from which objects and panning shots are found.
        stages: restore one rigid object.
        camera: restores a whole frame with one kernel. If it takes ``judge``, as ``restore_camera`` does, its
            candidates are weighed with the others; if not, its result is.
        field_estimator: gives each pixel's path.
        field_solver: undoes that field. None leaves this candidate out.
        judge: gives each candidate's weight at each place.
        limits: when a candidate is proposed.
        gamma: if given, it is passed on to ``camera``.
        callback: is called with an ``Iteration`` after each step of the solvers.

    Returns:
        The restored photos, with what was found in them.
    """
    check_mode(mode)
    look = partial(
        Analysis.of, detector=detector, field_estimator=field_estimator, limits=limits or AnalysisLimits()
    )
    camera = camera if gamma is None else partial(camera, gamma=gamma)
    pipeline = _Pipeline(
        mode, look, stages or ObjectStages(), camera, field_estimator, field_solver, judge, callback
    )
    return restore_each(pipeline.restore, image, mask, kernel, valid)
