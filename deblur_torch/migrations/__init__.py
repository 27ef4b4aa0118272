"""Opening what earlier releases stored: run folders, configs, checkpoints and weights.

All knowledge of old formats is here. ``version_N.py`` brings format N to format N + 1, and the rest of the
package sees today's format alone. Upgrading reads no file and writes none.
"""

from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from deblur_torch.migrations import arguments, targets, version_1

FORMAT_VERSION = 2

_STEPS = {1: version_1}


def _steps_from(version: Any, path: str | Path) -> Iterator[ModuleType]:
    check_version(version, path)
    return (_STEPS[each] for each in range(int(version), FORMAT_VERSION))


def check_version(version: Any, path: str | Path) -> None:
    """Refuse the file at ``path`` if its format, a number or its text, is none that this release reads."""
    if str(version) not in map(str, (*_STEPS, FORMAT_VERSION)):
        raise ValueError(
            f"{path}: has format version {version}, and this release reads 1 to {FORMAT_VERSION}"
        )


def upgrade_json(content: dict[str, Any], version: Any, path: Path) -> dict[str, Any]:
    """A JSON file of a run or a sweep.

    An old one that holds a command gets today's ``arguments``, and ``first_format``, its version. If the
    command can no longer be repeated, ``retired`` says what to do instead.
    """
    for step in _steps_from(version, path):
        if "arguments" in content:
            choices = [f"{group}={option}" for group, option in content.get("choices", {}).items()]
            if advice := arguments.retired([*content["arguments"], *choices], step.RETIRED, step.RENAMED):
                content = {"retired": advice} | content
            renamed = arguments.renamed(content["arguments"], step.RENAMED)
            content = {"first_format": version} | content | {"arguments": renamed}
    return content


def upgrade_config(config: Any, load: Callable[[str], Mapping[str, Any]] | None = None) -> Any:
    """A config of plain dicts and lists, with today's targets. No old target is in use, so any version does.

    ``load("GROUP/NAME")`` gives one of the package's configs. Without it, a target that a config has
    replaced stays, which is how a report names what ran.
    """
    for step in _STEPS.values():
        config = targets.moved(config, step.MOVED)
        if load is not None:
            config = targets.replaced(config, step.REPLACED, load)
    return config


def upgrade_checkpoint(checkpoint: dict[str, Any], version: Any, path: Path) -> dict[str, Any]:
    """The content of a training's checkpoint.pt."""
    for step in _steps_from(version, path):
        checkpoint = step.checkpoint(checkpoint)
    return checkpoint


def upgrade_weights(model: str, tensors: dict[str, Any], version: Any, path: Path) -> dict[str, Any]:
    """The tensors of a weights file that was saved under the name ``model``."""
    for step in _steps_from(version, path):
        tensors = step.weights(model, tensors)
    return tensors


def config_beside(path: Path, version: str | None) -> Path | None:
    """Where a weights file's model is described, if its format has no place for that in the header."""
    return path.with_name("config.yaml") if version == "1" else None
