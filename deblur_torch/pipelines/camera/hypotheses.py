"""The blurs that may cover a whole frame: a shake, a streak, defocus, and kernels for print and for night."""

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.estimation.blind.saturation import saturated_pixels, without_light_streaks
from deblur_torch.estimation.pages import looks_like_print
from deblur_torch.estimation.window import informative_part
from deblur_torch.metrics import blur_score
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.camera.blur import FrameBlur, in_linear_light, measure, measure_at
from deblur_torch.pipelines.camera.choices import (
    defocus_disk,
    looks_defocused,
    prefers_linear,
    resembles,
    sure_streak,
    wins_by_phase,
    with_gamma,
)
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.pages import blurs_on_print
from deblur_torch.pipelines.camera.stages import CameraStages

_STREAK_SIDE = 720
"""A straight streak is measured in a window of about this side."""


def _at_scale(image: Tensor, area: Tensor | None, blur: FrameBlur) -> tuple[Tensor, Tensor, Tensor]:
    """The photo and the area at the blur's scale, and the part of it that shows the blur faithfully."""
    small = rescale(image, blur.scale)
    area = torch.ones_like(small[:, :1]) if area is None else rescale(area, blur.scale)
    return small, area, without_light_streaks(small, saturated_pixels(small), area)


def is_night(image: Tensor, limits: CameraLimits) -> bool:
    return bool(
        image.median() < limits.night_median and saturated_pixels(image).mean() > limits.night_clipped
    )


def given_blur(image: Tensor, area: Tensor | None, kernel: Tensor, gamma: float | None) -> FrameBlur:
    blur = FrameBlur(kernel, 1, gamma or 1)
    if gamma is not None:
        return blur
    small, _, trusted = _at_scale(image, area, blur)
    return with_gamma(small, trusted, blur)


def _in_best_light(
    image: Tensor, area: Tensor | None, gamma: float | None, blur: FrameBlur, stages: CameraStages
) -> FrameBlur:
    if gamma is not None or blur.is_delta(stages.limits):
        return blur
    small, _, trusted = _at_scale(image, area, blur)
    linear = in_linear_light(image, area, stages.kernel_estimator, stages.refiner, blur)
    return linear if prefers_linear(small, trusted, linear, blur, stages.limits) else blur


def estimated_blur(
    image: Tensor, area: Tensor | None, gamma: float | None, stages: CameraStages
) -> FrameBlur:
    """The estimator's kernel, in encoded values or linear light if ``gamma`` is None."""
    blur = measure(image, area, stages.kernel_estimator, gamma or 1, stages.limits)
    return _in_best_light(image, area, gamma, blur, stages)


def _as_defocus(disk: FrameBlur, blind: FrameBlur, gamma: float | None) -> list[FrameBlur]:
    """A small disk shows its gamma too faintly to choose by, so the judge gets both."""
    disks = [disk] if gamma else [disk._replace(gamma=1), disk._replace(gamma=GAMMA)]
    return [*disks, blind._replace(origin="defocus")]


def _from_edges(
    image: Tensor, area: Tensor | None, gamma: float | None, stages: CameraStages, field: BlurField
) -> list[FrameBlur]:
    limits = stages.limits
    blur = measure(image, area, stages.kernel_estimator, gamma or 1, limits, field)
    small, inside, trusted = _at_scale(image.detach(), area, blur)
    first, is_print = blur, looks_like_print(small, inside)
    disk = None
    if stages.defocus is not None and looks_defocused(small, trusted, blur, limits):
        disk = defocus_disk(small, trusted, blur.scale, gamma, stages.defocus, limits)
        disk = disk and disk._replace(certainty=float(is_print))  # its rings show best on a page
    if disk and not (is_print and stages.print_refiner) and resembles(blur, disk, limits):
        return _as_defocus(disk, blur._replace(gamma=disk.gamma), gamma)
    blur = _in_best_light(image, area, gamma, first, stages)
    rivals = [disk] if disk and (is_print or disk.span() > limits.rival_disk * first.span()) else []
    if stages.motion is not None and (is_print or not blur.is_delta(limits)):
        window = informative_part(small, trusted, _STREAK_SIDE)
        streak = sure_streak(*window, blur, stages.motion, limits)
        streak = with_gamma(small, trusted, streak) if streak and gamma is None else streak
        if streak and wins_by_phase(*window, streak, blur):
            blur = streak
        elif streak and is_print:  # the phase can mislead on white paper, so the judge gets both
            rivals.append(streak)
    if stages.print_refiner is not None and is_print and blur.origin == "shake":
        starts = [first]
        if gamma is None:
            # Light ink mixed in linear light has sharp sides, on which the first search collapses.
            starts.append(measure_at(image, area, stages.kernel_estimator, first.scale, GAMMA))
        found = blurs_on_print(small, inside, starts, stages.print_refiner, disk, limits)
        return _as_defocus(disk, found[0], gamma) if disk and found[0].origin == "defocus" else found + rivals
    return [blur, *rivals]


def from_lights(image: Tensor, area: Tensor | None, stages: CameraStages) -> list[FrameBlur]:
    """The kernel that a night scene's lights drew, if they did."""
    scale = min(1, stages.limits.working_side / max(image.shape[-2:]))
    small = rescale(image.detach(), scale)
    if stages.light_streaks is None or not is_night(small, stages.limits):
        return []
    kernel = stages.light_streaks(small, None if area is None else rescale(area, scale))
    return [] if kernel is None else [FrameBlur(kernel, scale, 1, "lights", certainty=1)]


def likely_blurs(
    image: Tensor, area: Tensor | None, gamma: float | None, stages: CameraStages, field: BlurField
) -> list[FrameBlur]:
    """Each blur that is worth undoing in one photo, measured inside ``area``. A sharp photo has none."""
    if image.amax() == image.amin():  # it would score as very blurred
        return []
    score = blur_score(image.detach(), valid=torch.ones_like(image[:, :1]) if area is None else area)
    blurs = [] if score < stages.limits.sharp_score else _from_edges(image, area, gamma, stages, field)
    for lights in from_lights(image, area, stages):
        # Saturated streaks have sharp sides, on which a search by edges often collapses into a spot.
        least = stages.limits.collapsed_span * lights.span() / lights.scale
        blurs = [*(blur for blur in blurs if blur.span() / blur.scale > least), lights]
    return [blur for blur in blurs if not blur.is_delta(stages.limits)]
