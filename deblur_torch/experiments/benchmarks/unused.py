"""Telling the user of a key that the data make pointless."""

import logging
import re
from collections.abc import Callable

from deblur_torch.experiments.framework import Run
from deblur_torch.experiments.framework.storage import read_json

log = logging.getLogger(__name__)


def unused_notes(run: Run) -> Callable[..., None]:
    """A function ``note(reason, *keys)`` that warns, once, of each of ``keys`` that the run's command set."""
    record = run.folder / "run.json"
    arguments = read_json(record).get("arguments", []) if record.exists() else []
    given = {re.split(r"[.=]", argument.lstrip("+"))[0] for argument in arguments}

    def note(reason: str, *keys: str) -> None:
        for key in sorted(given.intersection(keys)):
            log.warning("%s has no effect: %s", key, reason)
        given.difference_update(keys)

    return note
