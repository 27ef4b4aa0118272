"""Choosing among the accounts of one photo's shake: in encoded values or linear light, free or straight."""

from torch import Tensor

from deblur_torch.deconvolution import estimate_effective_noise
from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.estimation import estimate_motion
from deblur_torch.ops import to_linear
from deblur_torch.ops.colour import GAMMA
from deblur_torch.pipelines.camera_blur import Blur
from deblur_torch.pipelines.camera_preview import Preview, informative_part
from deblur_torch.pipelines.camera_verdict import Verdict

_LINEAR_GAIN_SLACK, _LINEAR_HARM_SLACK = 0.25, 0.1
_LEAD_WEIGHT = 0.3
_MEASURED_SIDE = 720
_LONGEST_STREAK = 60
_CONFIDENT = 0.9
_AS_QUIET = 1.2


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

    A nearly straight shake also ripples the spectrum, but leaves power at the frequencies that a streak
    would remove. That shows as noise.
    """
    part, inside = informative_part(image.detach(), mask, _MEASURED_SIDE)
    motion = estimate_motion(part, inside, longest=max(_LONGEST_STREAK, blur.span()))
    kernel = motion_kernel(motion.length, motion.angle)
    if motion.confidence < _CONFIDENT or kernel.shape[-1] > min(part.shape[-2:]):
        return blur
    streak = blur._replace(kernel=kernel)
    streak = with_gamma(image, mask, streak) if gamma is None else streak
    light = to_linear(part, streak.gamma)
    straight, free = (estimate_effective_noise(light, one.kernel.detach()) for one in (streak, blur))
    return streak if straight < _AS_QUIET * free else blur
