"""Choosing among the accounts of one photo's shake: in encoded values or linear light, free or straight."""

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.blind.phase import phase_spread
from deblur_torch.estimation.support import frame
from deblur_torch.estimation.window import informative_part
from deblur_torch.ops import to_linear
from deblur_torch.ops.colour import GAMMA
from deblur_torch.pipelines.camera.blur import Shake, Stage
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.preview import Preview

_MEASURED_SIDE = 720
_LONGEST_STREAK = 60


def with_gamma(image: Tensor, mask: Tensor, blur: Shake) -> Shake:
    """A kernel that is taken as exact, with the gamma under which it explains the photo's edges."""
    return blur._replace(gamma=GAMMA if Preview(image, mask, blur.kernel).looks_linear() else 1)


def prefers_linear(image: Tensor, mask: Tensor, linear: Shake, encoded: Shake, limits: CameraLimits) -> bool:
    """Whether the estimate in linear light beats the estimate in encoded values.

    Each has absorbed some of a wrong gamma, so how far their previews narrow the edges counts too.
    """
    preview = Preview(image, mask, linear.kernel)
    own, rival = (
        preview.sharpening(linear.gamma),
        Preview(image, mask, encoded.kernel).sharpening(encoded.gamma),
    )
    lead = own.gain - rival.gain
    is_safe = lead > -limits.linear_gain_slack and own.harmed < rival.harmed + limits.linear_harm_slack
    return is_safe and preview.looks_linear(limits.lead_weight * lead)


def straightened(
    image: Tensor, mask: Tensor, blur: Shake, gamma: float | None, estimator: Stage, limits: CameraLimits
) -> Shake:
    """A straight streak at constant speed, if the photo has one: two numbers are measured more exactly.

    A shake that is only nearly straight ripples the spectrum too, so the streak also has to win by phase.
    """
    part, inside = informative_part(image.detach(), mask, _MEASURED_SIDE)
    motion = estimator(part, inside, longest=max(_LONGEST_STREAK, blur.span()))
    kernels = motion_kernel(motion.length, motion.angle), blur.kernel.detach()
    size = max(kernel.shape[-1] for kernel in kernels)
    if motion.confidence < limits.surely_straight or size > min(part.shape[-2:]):
        return blur
    streak = blur._replace(kernel=kernels[0])
    streak = with_gamma(image, mask, streak) if gamma is None else streak
    observation = Observation.of(to_linear(part, streak.gamma), inside)
    rivals = torch.cat([frame(kernel, size) for kernel in kernels], 1)
    straight, free = phase_spread(Level(observation, size, observation.contrast(1)), rivals).flatten()
    return streak if straight < free else blur
