"""The JSON files of a run. Each is written whole or not at all, and carries a format version."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from deblur_torch.io import write_atomically
from deblur_torch.migrations import FORMAT_VERSION, upgrade_json


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    text = json.dumps({"format_version": FORMAT_VERSION, **content}, indent=2, ensure_ascii=False)
    # A file name that is not UTF-8 becomes a JSON escape.
    write_atomically(path, f"{text}\n".encode(errors="backslashreplace"))


def take_version(content: Any) -> Any:
    """Remove the format version from the content of a stored file, and return it. None if it has none."""
    return content.pop("format_version", None) if isinstance(content, dict) else None


def read_json(path: Path) -> dict[str, Any]:
    """The content in today's format, without its version."""
    try:
        content = json.loads(path.read_bytes())
    except (json.JSONDecodeError, UnicodeDecodeError) as error:
        raise ValueError(f"{path}: is damaged ({error})") from None
    return upgrade_json(content, take_version(content), path)
