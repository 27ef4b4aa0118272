"""The limits of proposing a restoration for one object."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ObjectLimits:
    """The thresholds of restoring one moving object. All were set on composites and by eye.

    Lengths are in pixels of the crop that is worked on.
    """

    preferred_streak: float = 20
    """The streak length to which a large crop is shrunk."""
    least_pixels: int = 250_000
    """A crop is not shrunk to fewer pixels than this."""
    most_pixels: int = 1_500_000
    """A crop is always shrunk to at most this many pixels."""
    shortest_streak: float = 4.0
    """A shorter motion cannot be told from the lens's softness, and is not undone."""
    surely_straight: float = 0.8
    """Under this confidence a streak is measured again in its outline, and a free-form kernel is tried."""
    sure_field: float = 0.35
    """If the field's uncertainty is under this share of an object's streak, the search starts near that."""
    least_core: int = 1600
    """The fewest pixels away from the object's outline from which a free-form kernel is estimated."""
    least_free_length: float = 0.85
    """A free-form kernel is dropped if it is shorter than this share of the straight streak."""
    least_noise: float = 0.0045
    """The least standard deviation of noise that the solver assumes, since no kernel is exact."""
    doubtful_noise: float = 0.006
    """The further deviation that the solver assumes for a motion with zero confidence."""
    least_coverage: float = 0.03
    """The change starts at pixels covered for this share of the exposure, and is whole at twice that."""
