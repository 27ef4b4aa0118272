"""Choosing among the accounts of one photo's shake: in encoded values or linear light, free or straight."""

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.estimation import estimate_motion
from deblur_torch.estimation.blind.evidence import Evidence
from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.phase import phase_spread
from deblur_torch.estimation.support import frame
from deblur_torch.estimation.window import informative_part
from deblur_torch.ops import to_linear
from deblur_torch.ops.colour import GAMMA
from deblur_torch.pipelines.camera_blur import Blur
from deblur_torch.pipelines.camera_preview import Preview
from deblur_torch.pipelines.camera_verdict import Verdict

_LINEAR_GAIN_SLACK, _LINEAR_HARM_SLACK = 0.25, 0.1
_LEAD_WEIGHT = 0.3
_MEASURED_SIDE = 720
_LONGEST_STREAK = 60
_CONFIDENT = 0.9


def with_gamma(image: Tensor, mask: Tensor, blur: Blur) -> Blur:
    """A kernel that is taken as exact, with the gamma under which it explains the photo's edges."""
    return blur._replace(gamma=GAMMA if Preview(image, mask, blur.kernel).looks_linear() else 1)


def prefers_linear(image: Tensor, mask: Tensor, blur: Blur, linear: Verdict, encoded: Verdict) -> bool:
    """Whether ``blur``, estimated in linear light, beats the estimate in encoded values.

    Each has absorbed some of a wrong gamma, so the verdicts on their previews count too.
    """
    lead = linear.gain - encoded.gain
    is_safe = lead > -_LINEAR_GAIN_SLACK and linear.harmed < encoded.harmed + _LINEAR_HARM_SLACK
    return is_safe and Preview(image, mask, blur.kernel).looks_linear(_LEAD_WEIGHT * lead)


def straightened(image: Tensor, mask: Tensor, blur: Blur, gamma: float | None) -> Blur:
    """A straight streak at constant speed, if the photo has one: two numbers are measured more exactly.

    A shake that is only nearly straight ripples the spectrum too, so the streak also has to win by phase.
    """
    part, inside = informative_part(image.detach(), mask, _MEASURED_SIDE)
    motion = estimate_motion(part, inside, longest=max(_LONGEST_STREAK, blur.span()))
    kernels = motion_kernel(motion.length, motion.angle), blur.kernel.detach()
    size = max(kernel.shape[-1] for kernel in kernels)
    if motion.confidence < _CONFIDENT or size > min(part.shape[-2:]):
        return blur
    streak = blur._replace(kernel=kernels[0])
    streak = with_gamma(image, mask, streak) if gamma is None else streak
    evidence = Evidence.of(to_linear(part, streak.gamma), inside)
    rivals = torch.cat([frame(kernel, size) for kernel in kernels], 1)
    straight, free = phase_spread(Level(evidence, size, evidence.contrast(1)), rivals).flatten()
    return streak if straight < free else blur
