"""Applying a version's tables to the ``_target_`` and ``task`` names in a config."""

import logging
from collections.abc import Callable, Mapping
from typing import Any

log = logging.getLogger(__name__)

_PACKAGE = "deblur_torch."


def _name(value: Any) -> str:
    return value.removeprefix(_PACKAGE) if isinstance(value, str) and value.startswith(_PACKAGE) else ""


def moved(node: Any, table: Mapping[str, str]) -> Any:
    """The config with each moved name at its new path."""
    if isinstance(node, dict):
        return {key: moved(value, table) for key, value in node.items()}
    if isinstance(node, list):
        return [moved(item, table) for item in node]
    name = _name(node)
    return _PACKAGE + table[name] if name in table else node


def replaced(node: Any, table: Mapping[str, str], load: Callable[[str], Mapping[str, Any]]) -> Any:
    """The config with another in the place of each replaced target. Plain settings that both have stay."""
    if isinstance(node, list):
        return [replaced(item, table, load) for item in node]
    if not isinstance(node, dict):
        return node
    name = _name(node.get("_target_"))
    if name not in table:
        return {key: replaced(value, table, load) for key, value in node.items()}
    new, settings = load(table[name]), [key for key in node if not key.startswith("_")]
    kept = {key: node[key] for key in settings if key in new and not isinstance(node[key], dict)}
    dropped = ", ".join(key for key in settings if key not in kept)
    log.warning(
        "%s has been replaced by %s%s",
        node["_target_"],
        table[name].replace("/", "="),
        dropped and f", which does not take its {dropped}",
    )
    return {**new, **kept}
