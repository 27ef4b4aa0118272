"""The limits of proposing a restoration for one object."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ObjectLimits:
    """Lengths are in pixels of the crop that is worked on. All were set on composites and by eye."""

    preferred_streak: float = 20
    """A large crop is shrunk until its streak is this long,"""
    least_pixels: int = 250_000
    """but not to fewer pixels than this,"""
    most_pixels: int = 1_500_000
    """and always to this many."""
    shortest_streak: float = 4.0
    """A shorter motion cannot be told from the lens's softness, and is not undone."""
    surely_straight: float = 0.8
    """Under this confidence a streak is measured again in its outline, and a free-form kernel is tried."""
    least_core: int = 1600
    """A free-form kernel needs this many pixels clear of the object's rim,"""
    least_free_length: float = 0.85
    """and is dropped if it is shorter than this share of the streak."""
    least_noise: float = 0.0045
    """The deviation that the solver assumes at least, since no kernel is exact."""
    doubtful_noise: float = 0.006
    """What it assumes on top of that for a motion with no confidence."""
    least_coverage: float = 0.03
    """The change starts at pixels covered for this share of the exposure, and is whole at twice that."""
