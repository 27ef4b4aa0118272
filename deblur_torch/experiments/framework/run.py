"""One execution of one experiment."""

import hashlib
import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, Literal

import torch

from deblur_torch.experiments.datasets import Batch
from deblur_torch.experiments.framework.board import Board
from deblur_torch.experiments.framework.processes import Processes
from deblur_torch.experiments.names import safe_name
from deblur_torch.experiments.tables import csv_table, markdown_table
from deblur_torch.io import write_atomically
from deblur_torch.ops import Callback
from deblur_torch.ops.devices import synchronize

log = logging.getLogger(__name__)


class OutOfTime(Exception):
    """The run reached its time limit at a point from which it can be resumed."""


class ShardFinished(Exception):
    """A shard has measured its samples. Metrics come from the merged shards."""


@dataclass(frozen=True)
class Failure:
    """A sample that has no row."""

    name: str
    step: Literal["read", "process"]
    error: str


@dataclass
class Run:
    """An experiment's folder, device, randomness and TensorBoard log. The settings are config.yaml's."""

    folder: Path
    """Where everything is written."""
    device: torch.device = field(default_factory=lambda: torch.device("cpu"))
    """Where batches and models go."""
    seed: int = 0
    """The root of every ``generator``."""
    limit: int | None = None
    """Only the first so many samples are measured. None measures all."""
    shard: int = 0
    """Which of the shards this job measures, from 0."""
    shards: int = 1
    """The number of jobs that share the samples."""
    batch_size: int = 1
    """The most samples in a batch."""
    time_limit: float | None = None
    """Seconds after which the run stops at a point from which it can be resumed."""
    log_images: int = 8
    """How many samples are shown in TensorBoard."""
    save_images: bool = True
    """Whether restorations are written to the folder."""
    config: Mapping[str, Any] = field(default_factory=dict)
    """The whole resolved config, for an experiment that writes configs."""
    processes: Processes = field(default_factory=Processes)
    """This process's rank, and the number that train together."""
    shown: set[str] = field(default_factory=set, init=False)
    """The samples whose pictures and curves go to TensorBoard."""
    failures: list[Failure] = field(default_factory=list, init=False)
    """The samples that could not be read or measured."""
    _started: float = field(default_factory=time.monotonic, init=False)

    @cached_property
    def board(self) -> Board:
        """The run's TensorBoard log, opened on first use."""
        return Board(self.folder)

    def generator(self, *keys: str | int) -> torch.Generator:
        """A random generator that depends on the seed and ``keys`` alone.

        Args:
            keys: what the draws are for, such as a sample's name.

        Returns:
            A new CPU generator.
        """
        digest = hashlib.sha256(repr((self.seed, *keys)).encode()).digest()
        return torch.Generator().manual_seed(int.from_bytes(digest[:7]))

    def callback(self, batch: Batch) -> Callback | None:
        """A solver's ``callback`` that draws cost and PSNR per iteration in TensorBoard.

        Args:
            batch: the samples that the solver is given.

        Returns:
            The callback, or None if none of the samples is shown.
        """
        names = {position: name for position, name in enumerate(batch.names) if name in self.shown}
        return self.board.iterations(names, batch.tensors.get("sharp")) if names else None

    def clock(self) -> float:
        """Wait for the device, and read the time.

        Returns:
            Seconds since the run started.
        """
        synchronize(self.device)
        return time.monotonic() - self._started

    def is_out_of_time(self) -> bool:
        """Check the time limit.

        Returns:
            Whether it has passed. Several processes all get the answer of the first.
        """
        if self.time_limit is None:
            return False
        return self.processes.from_first(time.monotonic() - self._started > self.time_limit)

    def table(self, name: str, rows: Sequence[Mapping[str, Any]]) -> None:
        """Print a table, show it in TensorBoard, and save it as NAME.csv.

        Args:
            name: the table's title.
            rows: each maps column names to values.
        """
        text = markdown_table(rows)
        log.info("\n%s\n%s", name, text)
        self.board.text(name, text)
        write_atomically(self.folder / f"{safe_name(name)}.csv", csv_table(rows))

    def close(self) -> None:
        """Write what is pending: the failures and TensorBoard's events."""
        path = self.folder / "failures.csv"
        path.unlink(missing_ok=True)
        if self.failures:
            write_atomically(path, csv_table([asdict(failure) for failure in self.failures]))
        if "board" in vars(self):
            self.board.close()
