"""Length and angle of straight motion."""

from collections.abc import Callable

from deblur_torch.estimation.motion.baselines import estimate_motion_cepstrum, estimate_motion_radon
from deblur_torch.estimation.motion.likelihood import estimate_motion, motion_candidates
from deblur_torch.estimation.motion.result import Motion, MotionCandidates
from deblur_torch.estimation.motion.three_steps import estimate_motion_published

METHODS: dict[str, Callable[..., Motion]] = {
    "default": estimate_motion,
    "published": estimate_motion_published,
    "radon": estimate_motion_radon,
    "cepstrum": estimate_motion_cepstrum,
}
"""Each takes ``(image, mask=None, *, longest=60)``, and has a config of the same name."""

__all__ = [
    "METHODS",
    "Motion",
    "MotionCandidates",
    "estimate_motion",
    "estimate_motion_cepstrum",
    "estimate_motion_published",
    "estimate_motion_radon",
    "motion_candidates",
]
