"""The replaceable steps of restoring a whole frame."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

from deblur_torch.deconvolution import deconvolve, deconvolve_saturated
from deblur_torch.estimation import estimate_defocus, estimate_kernel, estimate_motion
from deblur_torch.estimation.light_streaks import kernel_from_light_streaks
from deblur_torch.estimation.pages import refine_on_print
from deblur_torch.pipelines.camera.limits import CameraLimits

Stage = Callable[..., Any]


@dataclass(frozen=True)
class CameraStages:
    """The steps of ``restore_camera``, whose arguments of the same names say what they do."""

    kernel_estimator: Stage = estimate_kernel
    deconvolver: Stage = deconvolve
    refiner: Stage | None = estimate_kernel
    motion: Stage | None = estimate_motion
    defocus: Stage | None = estimate_defocus
    light_streaks: Stage | None = kernel_from_light_streaks
    print_refiner: Stage | None = refine_on_print
    saturated_deconvolver: Stage | None = deconvolve_saturated
    limits: CameraLimits = field(default_factory=CameraLimits)
