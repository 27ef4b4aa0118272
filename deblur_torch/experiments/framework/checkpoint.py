"""The state of a training, and its file."""

import logging
import math
import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import nn

from deblur_torch.experiments.framework.keeping import KeptWeights
from deblur_torch.experiments.framework.processes import Processes
from deblur_torch.experiments.framework.storage import take_version
from deblur_torch.io import atomic_path
from deblur_torch.migrations import FORMAT_VERSION, upgrade_checkpoint

log = logging.getLogger(__name__)


def _read_checkpoint(path: Path) -> dict[str, Any]:
    """The content of a checkpoint, in today's format."""
    with path.open("rb") as file:
        if not zipfile.is_zipfile(file):  # the archive's index comes last
            raise ValueError(f"{path}: is truncated, or is no checkpoint; resume=false starts afresh")
    try:
        stored = torch.load(path, map_location="cpu", weights_only=True)
    except Exception as error:  # a damaged pickle can raise nearly anything
        raise ValueError(f"{path}: is damaged; resume=false starts afresh") from error
    return upgrade_checkpoint(stored, take_version(stored), path)


@dataclass(frozen=True)
class TrainingState:
    """What a checkpoint holds."""

    model: nn.Module
    optimiser: torch.optim.Optimizer
    scaler: torch.amp.GradScaler
    kept: KeptWeights

    def save(self, path: Path, step: int) -> None:
        parts = {name: part.state_dict() for name, part in vars(self).items()}
        with atomic_path(path) as partial, partial.open("wb") as file:
            torch.save({"format_version": FORMAT_VERSION, "step": step, **parts}, file)

    def resume(self, path: Path, processes: Processes) -> int:
        """The steps already done. Only the first process reads the file, so nodes need not share a disk."""
        stored = None
        if processes.rank == 0 and path.exists():
            stored = _read_checkpoint(path)
        stored = processes.from_first(stored)
        if stored is None:
            return 0
        self.model.load_state_dict(stored["model"])
        self.optimiser.load_state_dict(stored["optimiser"])
        if stored["scaler"]:
            self.scaler.load_state_dict(stored["scaler"])
        self.kept.load_state_dict(stored["kept"])
        log.info("Resuming after step %d (resume=false starts afresh)", stored["step"])
        return stored["step"]

    def descend(self, clip: float | None) -> float:
        """Take one step down the gathered gradient, unless that is not finite. Returns its norm."""
        self.scaler.unscale_(self.optimiser)
        norm = nn.utils.clip_grad_norm_(self.model.parameters(), clip or math.inf).item()
        if math.isfinite(norm):
            self.scaler.step(self.optimiser)
        self.scaler.update()
        return norm
