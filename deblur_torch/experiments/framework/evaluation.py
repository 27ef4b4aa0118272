"""The loop over samples that every benchmark shares."""

import logging
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from statistics import median
from typing import Any, Literal

import torch
from torch import Tensor
from tqdm import tqdm

from deblur_torch.experiments.datasets import Batch, Dataset, Entry, Sample
from deblur_torch.experiments.framework.board import viewable
from deblur_torch.experiments.framework.cost import Timing, count_cost
from deblur_torch.experiments.framework.run import Failure, OutOfTime, Run, ShardFinished
from deblur_torch.experiments.framework.scheduling import raise_if_stopped
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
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
    """Pictures by role, for TensorBoard. A ``restoration`` is saved, with its ``input`` and ``truth``."""
    timing: Timing | None = None
    """From ``timed``. Without it, ``seconds`` includes the scoring, and the run has no other costs."""


Prepare = Callable[[Sample, torch.Generator], Sample]
Process = Callable[[Batch], Outcome]


def _record_path(run: Run, name: str) -> Path:
    return run.folder / "records" / f"{safe_name(name)}.json"


def _note_failure(run: Run, name: str, step: Literal["read", "process"], error: Exception) -> None:
    raise_if_stopped(error)
    run.failures.append(Failure(name, step, describe(error)))
    log.error("%s failed: %s", name, describe(error))
    log.debug("Traceback of %s", name, exc_info=error)


def check_entries(run: Run, entries: Iterable[Entry]) -> list[Entry]:
    """The entries that pass their quick check. The others are noted as failures now, before any work."""
    sound = []
    for entry in entries:
        try:
            entry.check()
        except Exception as error:
            _note_failure(run, entry.name, "read", error)
        else:
            sound.append(entry)
    return sound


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


def _store(run: Run, record: Mapping[str, Any], images: Mapping[str, Tensor]) -> None:
    """The record is written last, so a sample that has one is complete."""
    name = record["row"]["name"]
    if name in run.shown:
        run.board.images(f"Example {name}", images)  # TensorBoard opens on the section that sorts first
        run.board.writer.flush()
    if run.save_images and "restoration" in images:
        folders = {role: f"previews/{role}" for role in _PREVIEWED_ROLES if role in images}
        for role, folder in (folders | {"restoration": "restorations"}).items():
            write_image(run.folder / folder / f"{safe_name(name)}.png", viewable(role, images[role]))
    write_json(_record_path(run, name), record)


def _scored(outcome: Outcome, batch: Batch, scorer: Scorer) -> Outcome:
    """The outcome with the scorer's figures, of the restoration and of the input. Its own ones stay."""
    values = dict(outcome.values)
    for role, prefix in (("restoration", ""), ("input", "input_")):
        if role in outcome.images and any(prefix + key not in values for key in scorer.keys):
            images = torch.stack([image.reshape(-1, *image.shape[-2:]) for image in outcome.images[role]])
            images = images.clamp(0, 1) if role == "restoration" else images
            for key, figures in scorer.figures(images, batch.tensors.get("sharp")).items():
                # An input is only comparable with a result that was scored in the same way.
                if key not in outcome.values:
                    values.setdefault(prefix + key, figures)
    return replace(outcome, values=values)


def _counted(run: Run, sample: Sample, timing: Timing) -> dict[str, Any]:
    """The method's cost on one sample, from a call of its own, since counting is slow."""
    batch = Batch.of([replace(sample, name="")], run.device)  # without a name, it draws no curves
    try:
        with torch.no_grad():
            counts = count_cost(lambda: timing.method(batch))
    except Exception as error:
        raise_if_stopped(error)
        log.warning("The method's operations could not be counted: %s", describe(error))
        return {}
    image = sample.tensors.get("blurred", next(iter(sample.tensors.values())))
    return {"cost": {**counts, "counted_on": sample.name, "shape": list(image.shape[1:])}}


def _measure(run: Run, samples: Sequence[Sample], process: Process, scorer: Scorer, to_count: str) -> None:
    try:
        batch = Batch.of(samples, run.device)
        torch.manual_seed(run.generator("global", *batch.names).initial_seed())
        start = run.clock()
        with torch.no_grad():
            outcome = process(batch)
        seconds = outcome.timing.seconds if outcome.timing else run.clock() - start
        rows = _rows_of(samples, _scored(outcome, batch, scorer), seconds)
    except Exception as error:
        if len(samples) == 1:
            _note_failure(run, samples[0].name, "process", error)
            return
        raise_if_stopped(error)
        log.warning("A batch of %d failed (%s); trying them one by one", len(samples), describe(error))
    else:
        for index, (sample, row) in enumerate(zip(samples, rows, strict=True)):
            cost = _counted(run, sample, outcome.timing) if outcome.timing and sample.name == to_count else {}
            _store(
                run, {"row": row, **cost}, {role: images[index] for role, images in outcome.images.items()}
            )
        return
    # Outside the handler, whose traceback would keep the failed batch's memory in use.
    for sample in samples:
        _measure(run, [sample], process, scorer, to_count)


def cost_of(records: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """A run's cost. ``seconds`` is the median for a sample, which the warm-up of the first does not move."""
    counts: dict[str, Any] = next((record["cost"] for record in records if "cost" in record), {})
    return {"seconds": median(record["row"]["seconds"] for record in records), **counts} if records else {}


def evaluate(
    run: Run, data: Dataset, process: Process, prepare: Prepare | None = None, scorer: Scorer = NO_METRICS
) -> list[Row]:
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
        scorer: adds its figures of each ``restoration`` to the rows, and as ``input_KEY`` of each ``input``.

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
    to_count = entries[0].name if run.config.get("count_cost", True) else ""
    entries = entries[run.shard :: run.shards]
    remaining = [entry for entry in entries if not _record_path(run, entry.name).exists()]
    if done := len(entries) - len(remaining):
        log.info("%d of %d samples are already done", done, len(entries))
    (run.folder / "cost.json").unlink(missing_ok=True)

    def prepared(sample: Sample, generator: torch.Generator) -> Sample:
        sample = sample if prepare is None else prepare(sample, generator)
        scorer.check(sample)
        return sample

    remaining = check_entries(run, remaining)
    progress = tqdm(
        remaining, total=done + len(remaining), initial=done, unit="image", disable=None, leave=False
    )
    for index, samples in enumerate(equal_groups(readable_samples(run, progress, prepared), run.batch_size)):
        if index > 0 and run.is_out_of_time():
            raise OutOfTime(f"before {samples[0].name}")
        _measure(run, samples, process, scorer, to_count)

    paths = [_record_path(run, entry.name) for entry in entries]
    records = [read_json(path) for path in paths if path.exists()]
    rows = [record["row"] for record in records]
    if rows:
        flat = [{key: value for key, value in row.items() if not isinstance(value, list)} for row in rows]
        write_atomically(run.folder / "per_image.csv", csv_table(flat))
        write_json(run.folder / "cost.json", cost_of(records))
    elif run.failures:
        raise ValueError(f"no sample could be measured; {run.failures[0].name}: {run.failures[0].error}")
    if run.shards > 1:
        raise ShardFinished
    return rows
