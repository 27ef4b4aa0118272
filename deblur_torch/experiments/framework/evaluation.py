"""The loop over samples that every benchmark shares."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import torch
from torch import Tensor
from tqdm import tqdm

from deblur_torch.experiments.datasets import Batch, Dataset, Entry, Sample
from deblur_torch.experiments.framework.board import viewable
from deblur_torch.experiments.framework.run import Failure, OutOfTime, Run, ShardFinished
from deblur_torch.experiments.framework.scheduling import raise_if_stopped
from deblur_torch.experiments.framework.storage import read_json, write_json
from deblur_torch.experiments.framework.summaries import Row
from deblur_torch.experiments.names import describe, safe_name
from deblur_torch.experiments.tables import csv_table
from deblur_torch.io import write_atomically, write_image

log = logging.getLogger(__name__)

_BATCHES_HELD = 4
_PREVIEWED_ROLES = ("input", "truth")


@dataclass(frozen=True)
class Outcome:
    """What an experiment made of a batch. Every value has one item for each sample."""

    values: Mapping[str, Tensor | Sequence[Any]]
    """Numbers, text or None. A (B, K) tensor gives each row a list, which the CSV leaves out."""
    images: Mapping[str, Tensor | Sequence[Tensor]] = field(default_factory=dict)
    """Pictures by role, for TensorBoard. The one called ``restoration`` is also saved."""


Prepare = Callable[[Sample, torch.Generator], Sample]
Process = Callable[[Batch], Outcome]


def _record_path(run: Run, name: str) -> Path:
    return run.folder / "records" / f"{safe_name(name)}.json"


def _note_failure(run: Run, name: str, step: Literal["read", "process"], error: Exception) -> None:
    raise_if_stopped(error)
    run.failures.append(Failure(name, step, describe(error)))
    log.error("%s failed: %s", name, describe(error))
    log.debug("Traceback of %s", name, exc_info=error)


def readable_samples(run: Run, entries: Iterable[Entry], prepare: Prepare | None = None) -> Iterator[Sample]:
    """The samples that can be read and prepared. The others are noted as the run's failures."""
    for entry in entries:
        step: Literal["read", "process"] = "read"
        try:
            sample = entry.load()
            step = "process"
            sample = sample if prepare is None else prepare(sample, run.generator(sample.name))
        except Exception as error:
            _note_failure(run, entry.name, step, error)
        else:
            yield sample


def equal_groups(samples: Iterable[Sample], size: int) -> Iterator[list[Sample]]:
    """Groups of up to ``size`` samples of equal shapes. Only a few batches' worth wait in memory."""
    waiting: dict[Any, list[Sample]] = {}
    for sample in samples:
        shapes = (*((role, tensor.shape) for role, tensor in sample.tensors.items()), *sample.labels)
        waiting.setdefault(shapes, []).append(sample)
        if len(waiting[shapes]) == size:
            yield waiting.pop(shapes)
        elif sum(map(len, waiting.values())) >= _BATCHES_HELD * size:
            yield waiting.pop(next(iter(waiting)))
    yield from waiting.values()


def _rows_of(samples: Sequence[Sample], outcome: Outcome, seconds: float) -> list[Row]:
    rows = [{"name": sample.name, **sample.labels, "seconds": seconds / len(samples)} for sample in samples]
    for key, values in outcome.values.items():
        items = values.tolist() if isinstance(values, Tensor) else list(values)
        if not isinstance(items, list) or len(items) != len(rows):
            raise ValueError(f"{key!r} must hold one value for each of the batch's {len(rows)} samples")
        for row, item in zip(rows, items, strict=True):
            row[key] = item.tolist() if hasattr(item, "tolist") else item
    return rows


def _store(run: Run, row: Row, images: Mapping[str, Tensor]) -> None:
    """The record is written last, so a sample that has one is complete."""
    name = row["name"]
    if name in run.shown:
        run.board.images(f"Example {name}", images)  # TensorBoard opens on the section that sorts first
        run.board.writer.flush()
    if run.save_images and "restoration" in images:
        folders = {"restoration": "restorations"}
        if name in run.shown:
            folders |= {role: f"previews/{role}" for role in _PREVIEWED_ROLES if role in images}
        for role, folder in folders.items():
            write_image(run.folder / folder / f"{safe_name(name)}.png", viewable(role, images[role]))
    write_json(_record_path(run, name), {"row": row})


def _measure(run: Run, samples: Sequence[Sample], process: Process) -> None:
    try:
        batch = Batch.of(samples, run.device)
        torch.manual_seed(run.generator("global", *batch.names).initial_seed())
        start = run.clock()
        with torch.no_grad():
            outcome = process(batch)
        rows = _rows_of(samples, outcome, run.clock() - start)
    except Exception as error:
        if len(samples) == 1:
            _note_failure(run, samples[0].name, "process", error)
            return
        raise_if_stopped(error)
        log.warning("A batch of %d failed (%s); trying them one by one", len(samples), describe(error))
    else:
        for index, row in enumerate(rows):
            _store(run, row, {role: images[index] for role, images in outcome.images.items()})
        return
    # Outside the handler, whose traceback would keep the failed batch's memory in use.
    for sample in samples:
        _measure(run, [sample], process)


def evaluate(run: Run, data: Dataset, process: Process, prepare: Prepare | None = None) -> list[Row]:
    """Measure each sample of a data set.

    Samples that the run's folder already holds are not measured again, and one that fails is recorded and
    left out. Call this once a run, and derive every metric from the rows: merging shards runs the experiment
    again with all its rows in place.

    Args:
        run: gives the folder, the device, the seed and the log.
        data: the samples, whose names must differ.
        process: measures a ``Batch`` of equal-shaped samples on the run's device, without gradients.
        prepare: ``prepare(sample, generator)`` degrades one sample on the CPU. Its generator depends on the
            seed and the sample's name alone, so order, batches and shards change nothing.

    Returns:
        A row for each sample, with its name, labels, seconds and values.
    """
    entries = data.entries[: run.limit]
    if not entries:
        raise ValueError("there are no samples to measure")
    name, count = Counter(entry.name for entry in entries).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} samples are called {name!r}")
    run.shown = {entry.name for entry in entries[: run.log_images]}
    entries = entries[run.shard :: run.shards]
    remaining = [entry for entry in entries if not _record_path(run, entry.name).exists()]
    if done := len(entries) - len(remaining):
        log.info("%d of %d samples are already done", done, len(entries))

    progress = tqdm(remaining, total=len(entries), initial=done, unit="image", disable=None, leave=False)
    for index, samples in enumerate(equal_groups(readable_samples(run, progress, prepare), run.batch_size)):
        if index > 0 and run.is_out_of_time():
            raise OutOfTime(f"before {samples[0].name}")
        _measure(run, samples, process)

    paths = [_record_path(run, entry.name) for entry in entries]
    rows = [read_json(path)["row"] for path in paths if path.exists()]
    if rows:
        flat = [{key: value for key, value in row.items() if not isinstance(value, list)} for row in rows]
        write_atomically(run.folder / "per_image.csv", csv_table(flat))
    elif run.failures:
        raise ValueError(f"no sample could be measured; {run.failures[0].name}: {run.failures[0].error}")
    if run.shards > 1:
        raise ShardFinished
    return rows
