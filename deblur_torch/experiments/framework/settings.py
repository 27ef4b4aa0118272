"""Whether a command is the one that a run's folder holds, and with which settings it goes on."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

log = logging.getLogger(__name__)

OPERATING_KEYS = (
    *("device", "batch_size", "resume", "time_limit"),
    *("log_images", "save_images", "workers", "count_cost"),
)
"""Keys that change how a run proceeds but not its figures."""

_MAY_CHANGE = (*OPERATING_KEYS, "schedule.steps")


def flatten(config: Mapping[str, Any]) -> dict[str, Any]:
    """Nested keys joined by dots.

    >>> flatten({"data": {"crop": 64}, "seed": 0})
    {'data.crop': 64, 'seed': 0}
    """
    flat: dict[str, Any] = {}
    for key, value in config.items():
        if isinstance(value, Mapping):
            flat |= {f"{key}.{inner}": item for inner, item in flatten(value).items()}
        else:
            flat[str(key)] = value
    return flat


def settings_of(config: Mapping[str, Any]) -> dict[str, Any]:
    """The flattened keys on which a run's figures depend."""
    return flatten({key: value for key, value in config.items() if key not in OPERATING_KEYS})


def check_same(folder: Path, stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> None:
    """Refuse to go on in ``folder`` with other settings than the ``stored`` ones."""
    before, after = settings_of(stored), settings_of(wanted)
    for key in {**before, **after}:
        if before.get(key) != after.get(key) and key not in _MAY_CHANGE:
            raise FileExistsError(
                f"{folder} holds a run with {key}={before.get(key)}, not {after.get(key)}. "
                "Choose another folder, or pass resume=false to discard that run."
            )


def changed_keys(before: Sequence[str], after: Sequence[str]) -> set[str] | None:
    """The keys in which two commands differ, or None if one of them may not change on resuming."""
    keys = {argument.lstrip("+~").partition("=")[0] for argument in {*before} ^ {*after}} - {"--config-dir"}
    return keys if keys <= {*_MAY_CHANGE} else None


def continued(stored: Any, today: Any, fresh: set[str], key: str = "") -> Any:
    """The config with which an earlier release's run goes on, where its command now composes ``today``.

    The run keeps its own values. Keys that have been added since, those in ``fresh``, and the package's
    methods that have been replaced are today's.
    """
    if key in (*OPERATING_KEYS, "task", *fresh):
        return today
    target = stored.get("_target_") if isinstance(stored, dict) else None
    if isinstance(stored, dict) and isinstance(today, dict) and target == today.get("_target_"):
        prefix = key and f"{key}."
        return {
            name: continued(stored[name], value, fresh, f"{prefix}{name}") if name in stored else value
            for name, value in today.items()
        }
    if str(target).startswith("deblur_torch."):
        log.warning("%s was %s, and what remains is done by the method that replaced it", key, target)
        return today
    if stored != today:
        log.info("This run keeps its %s=%s; a new one would have %s", key, stored, today)
    return stored
