"""What an iterative solver reports to its callback."""

from collections.abc import Callable
from dataclasses import dataclass

from torch import Tensor


@dataclass(frozen=True)
class Iteration:
    """One finished step of a solver, as its ``callback`` receives it.

    Solvers compute the optional fields only if they have a callback.
    """

    stage: str
    """The solver's name, such as ``"kernel"`` or ``"deconvolution"``."""
    step: int
    """Counts from 1 to ``steps``."""
    steps: int
    """How many steps the solver plans."""
    image: Tensor | None = None
    """The current (B, C, H, W) estimate, without padding. A pyramid or a crop makes it smaller."""
    kernel: Tensor | None = None
    """The current (B, 1, h, w) kernel, if the solver has one to show."""
    cost: Tensor | None = None
    """The objective, (B,)."""


Callback = Callable[[Iteration], None]
"""A function that a solver calls after each step."""
