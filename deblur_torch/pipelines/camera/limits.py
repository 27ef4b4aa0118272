"""The limits of proposing one kernel for a whole frame."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CameraLimits:
    """Lengths are in pixels of the copy that is worked on. All were set on generated shakes and by eye.

    Those of the coarse copy, the softness and the tiles also saw the Koehler and GoPro samples.
    """

    sharp_score: float = 0.65
    """A photo with a lower ``blur_score`` is sharp, and no kernel is sought."""
    working_side: int = 1600
    """The kernel is first estimated on a copy with at most this side,"""
    coarse_score: float = 1.5
    """or half of that if an eighth of it still has this ``blur_score``"""
    least_coarse_side: int = 70
    """and this side,"""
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
    roundness: float = 0.55
    """A disk is proposed if the blur's least width over four directions is this share of its greatest."""
    like_disk: float = 0.875
    """The estimated kernel is defocus too if it has this correlation with that disk."""
    least_radius: float = 1.8
    """A smaller disk is a lens's usual softness."""
    lens_softness: float = 0.7
    """The deviation of the Gaussian blur that the softer candidates keep."""
    tile_side: int = 260
    """Tiles with kernels of their own have about this side,"""
    tile_in_kernels: float = 6.0
    """or this many times the kernel's span,"""
    most_tiles: int = 4
    """and there are at most this many a side."""
    tile_rounds: int = 3
    """The ``rounds`` in which each tile's kernel is refined."""
    night_median: float = 0.3
    """A photo with a lower median,"""
    night_clipped: float = 2e-4
    """and this share of clipped pixels, also is searched for light streaks and solved as saturated."""
    collapsed_span: float = 0.7
    """A kernel that spans under this share of the light streaks is dropped."""
