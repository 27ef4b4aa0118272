"""The limits of proposing one kernel for a whole frame."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CameraLimits:
    """Lengths are in pixels of the copy that is worked on. All were set on generated shakes and by eye."""

    working_side: int = 1600
    """The kernel is first estimated on a copy with at most this side,"""
    longest_span: float = 88
    """again on one of half the size if it spans more than this,"""
    short_span: float = 25
    """and again on a larger one if it spans less than this,"""
    good_span: float = 45
    """where it is to span this much."""
    delta_peak: float = 0.33
    """A kernel with a tap over this share of its mass is no shake."""
    linear_gain_slack: float = 0.25
    """Linear light is ruled out if its preview narrows the edges by this much less, in logs,"""
    linear_harm_slack: float = 0.1
    """or widens this much more of them."""
    lead_weight: float = 0.3
    """How much its preview's lead counts beside the shape of the edges."""
    surely_straight: float = 0.9
    """The confidence from which a straight streak may replace the free-form kernel."""
    gentle_noise: float = 3.0
    """The second candidate is told of this many times the noise, in case the kernel is inexact."""
    night_median: float = 0.3
    """A photo with a lower median,"""
    night_clipped: float = 2e-4
    """and this share of clipped pixels, also gets a candidate from ``deconvolve_saturated``."""
