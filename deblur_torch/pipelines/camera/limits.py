"""The limits of proposing one kernel for a whole frame."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CameraLimits:
    """The thresholds of restoring a frame with one kernel.

    Lengths are in pixels of the copy that is worked on. All were set on generated shakes and by eye.

    Those of the coarse copy, the softness and the tiles also saw the Koehler and GoPro samples.
    """

    sharp_score: float = 0.65
    """A photo with a lower ``blur_score`` is sharp, and no kernel is sought."""
    working_side: int = 1600
    """The longest side of the copy on which the kernel is first estimated."""
    coarse_score: float = 1.5
    """That copy is halved if the photo, shrunk to an eighth, still has this ``blur_score``."""
    least_coarse_side: int = 70
    """The least side of that eighth for which the copy may be halved."""
    longest_span: float = 88
    """A kernel that spans more than this is estimated again at half the scale."""
    short_span: float = 25
    """A kernel that spans less than this is estimated again at a larger scale."""
    good_span: float = 45
    """The span that a short kernel is to have at that larger scale."""
    sure_field: float = 0.1
    """If the field's median uncertainty is under this share of its streaks, they give the kernel's size."""
    explained_score: float = 1.1
    """The size is sought after all if undoing that kernel leaves this ``blur_score`` at half the scale."""
    delta_peak: float = 0.33
    """A kernel with a tap over this share of its mass is no shake."""
    linear_gain_slack: float = 0.25
    """Linear light is ruled out if its preview narrows the edges by this much less, in logs."""
    linear_harm_slack: float = 0.1
    """Linear light is also ruled out if its preview widens this much larger a share of the edges."""
    lead_weight: float = 0.3
    """The weight of the previews' difference in sharpness, beside the edges' shape, in choosing the gamma."""
    surely_straight: float = 0.9
    """The confidence from which a straight streak may replace the free-form kernel."""
    defocused_share: float = 0.33
    """A disk is proposed if this share of the frame looks out of focus."""
    like_disk: float = 0.875
    """The estimated kernel is defocus too if it has this correlation with that disk."""
    disk_misfit: float = 1.2
    """A page is out of focus if the disk's misfit is under this many times that of the best shake."""
    least_radius: float = 1.8
    """A smaller disk is a lens's usual softness."""
    rival_disk: float = 0.5
    """So is a disk that spans under this share of the shake found in the same scene."""
    lens_softness: float = 0.7
    """The deviation of the Gaussian blur that the softer candidates keep, unless the kernel is thinner."""
    tile_side: int = 260
    """The usual side of the tiles that get kernels of their own."""
    tile_in_kernels: float = 6.0
    """A tile's side in spans of the kernel, for a long kernel."""
    most_tiles: int = 4
    """The most tiles along a side."""
    tile_rounds: int = 2
    """The ``rounds`` in which each tile's kernel is refined."""
    disk_tile_side: int = 120
    """The usual side of the tiles that get a defocus radius of their own."""
    most_disk_tiles: int = 6
    """The most such tiles along a side."""
    radius_range: float = 1.8
    """A tile keeps the frame's radius unless its own is within this factor of it."""
    long_span: float = 20
    """A longer kernel is also undone untiled, and is refined at full scale only."""
    night_median: float = 0.3
    """A night scene has a median value under this."""
    night_clipped: float = 2e-4
    """The least share of saturated pixels in a night scene, which is searched for light streaks."""
    collapsed_span: float = 0.7
    """A kernel that spans under this share of the light streaks is dropped."""
