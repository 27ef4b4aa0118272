"""The swappable steps of a pipeline."""

from collections.abc import Callable


def is_stage(stage: Callable[..., object], function: Callable[..., object]) -> bool:
    """Whether ``stage`` is ``function``, as it is or with settings bound by ``partial`` or a config."""
    return getattr(stage, "func", stage) is function
