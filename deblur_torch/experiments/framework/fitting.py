"""The training loop that every fitted model shares."""

import logging
import math
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.parallel import DistributedDataParallel
from tqdm import tqdm

from deblur_torch.experiments.framework.processes import Processes
from deblur_torch.experiments.framework.run import OutOfTime, Run
from deblur_torch.experiments.framework.storage import take_version
from deblur_torch.experiments.framework.summaries import Metrics
from deblur_torch.io import atomic_path
from deblur_torch.migrations import FORMAT_VERSION, upgrade_checkpoint
from deblur_torch.weights import save_weights

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_CHECKPOINTS = 30
_MOST_SKIPPED_STEPS = 10

Loss = Callable[[Any], Tensor | dict[str, Tensor]]


@dataclass(frozen=True)
class Schedule:
    """AdamW with a linear warm-up, then a cosine decay to ``final_rate`` times the learning rate."""

    steps: int
    """How many optimiser steps."""
    learning_rate: float
    """The peak rate."""
    warmup: float = 0.05
    """The share of the steps over which the rate rises."""
    final_rate: float = 0.02
    """The rate that the decay ends at, as a share of the peak."""
    weight_decay: float = 0.0
    """The optimiser's weight decay."""
    clip: float | None = 1.0
    """The largest norm of the gradient."""
    validate_every: int = 100
    """The steps between validations."""

    def factor(self, step: int) -> float:
        """The learning rate of a step over the peak rate.

        Args:
            step: counted from 1.

        Returns:
            A factor in (0, 1].
        """
        rise = min(1.0, step / max(self.warmup * self.steps, 1))
        decay = (1 + math.cos(math.pi * (step - 1) / self.steps)) / 2
        return rise * (self.final_rate + (1 - self.final_rate) * decay)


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
class _State:
    """What a checkpoint holds."""

    model: nn.Module
    optimiser: torch.optim.Optimizer
    scaler: torch.amp.GradScaler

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
        log.info("Resuming after step %d (resume=false starts afresh)", stored["step"])
        return stored["step"]

    def descend(self, loss: Tensor, clip: float | None) -> bool:
        """Take one step down the gradient, unless that is not finite. Returns whether it did."""
        self.scaler.scale(loss).backward()
        self.scaler.unscale_(self.optimiser)
        finite = bool(nn.utils.clip_grad_norm_(self.model.parameters(), clip or math.inf).isfinite())
        if finite:
            self.scaler.step(self.optimiser)
        self.scaler.update()
        return finite


class _Objective(nn.Module):
    """A loss as a module's ``forward``, which is what ``DistributedDataParallel`` has to see called."""

    def __init__(self, model: nn.Module, loss: Loss) -> None:
        super().__init__()
        self.model, self.forward = model, loss


def _shared(run: Run, model: nn.Module, loss: Loss) -> Loss:
    """``loss``, with its gradients averaged over the run's processes."""
    if run.processes.count == 1:
        return loss
    return DistributedDataParallel(_Objective(model, loss), find_unused_parameters=True)


def fit(
    run: Run,
    model: nn.Module,
    loss: Loss,
    validate: Callable[[int], Metrics],
    schedule: Schedule,
    *,
    export_as: str | None = None,
    algorithm: Callable[..., torch.optim.Optimizer] = torch.optim.AdamW,
    optimiser: torch.optim.Optimizer | None = None,
    batches: Callable[[range], Iterator[Any]] | None = None,
    scale_loss: bool = False,
) -> Metrics:
    """Train a model on the run's device, with checkpoints from which it resumes.

    A step whose gradient is not finite is skipped. Where the run has several processes, each has its own
    generators, their gradients are averaged, and all call ``validate``.

    Args:
        run: gives the folder, the device, the seed and the log.
        model: is trained in place.
        loss: ``loss(generator)`` draws a batch and returns a scalar, or named terms to be summed. The CPU
            generator depends on the seed and the step alone, so a resumed run ends where an unbroken one
            does.
        validate: ``validate(step)`` returns metrics. It runs without gradients in eval mode, from step 0 on.
        schedule: the steps and the learning rate.
        export_as: a model name. Every checkpoint then also writes the weights to ``EXPORT_AS.safetensors``.
        algorithm: the optimiser's class.
        optimiser: a ready optimiser in its place, for parameter groups whose rates differ.
        batches: ``batches(steps)`` yields a batch for each of the steps still to do. ``loss`` then gets the
            batch in place of the generator.
        scale_loss: whether to scale the loss, which keeps gradients in the range of float16.

    Returns:
        The last validation metrics.
    """
    if run.shards > 1:
        raise ValueError("training cannot be split into shards")
    model.to(run.device)
    optimiser = optimiser or algorithm(
        model.parameters(), schedule.learning_rate, weight_decay=schedule.weight_decay
    )
    peak_rates = [group["lr"] for group in optimiser.param_groups]
    checkpoint = run.folder / "checkpoint.pt"
    state = _State(model, optimiser, torch.amp.GradScaler(run.device.type, enabled=scale_loss))
    done = state.resume(checkpoint, run.processes)
    if done > schedule.steps:
        raise ValueError(f"schedule.steps={schedule.steps} is fewer than the {done} steps that are done")
    steps, loss, rank = range(done + 1, schedule.steps + 1), _shared(run, model, loss), run.processes.rank

    def generator(purpose: str, step: int) -> torch.Generator:
        return run.generator(purpose, step, rank) if rank else run.generator(purpose, step)

    def save(step: int) -> float:
        if rank == 0:
            state.save(checkpoint, step)
            if export_as is not None:
                save_weights(run.folder / f"{export_as}.safetensors", export_as, model.state_dict())
        return run.clock()

    def validated(step: int) -> Metrics:
        model.eval()
        with torch.no_grad():
            metrics = {key: float(value) for key, value in validate(step).items()}
        run.board.scalars({f"validation/{key}": value for key, value in metrics.items()}, step)
        figures = ", ".join(f"{key} {value:.4g}" for key, value in metrics.items())
        log.info("Step %d of %d, %.0f s: %s", step, schedule.steps, run.clock(), figures)
        return metrics

    if done == 0 < schedule.steps:
        validated(0)
    saved_at, skipped = run.clock(), 0
    inputs = batches(steps) if batches else (generator("step", step) for step in steps)
    for step, batch in zip(
        tqdm(steps, unit="step", disable=rank > 0 or None, leave=False), inputs, strict=True
    ):
        for group, rate in zip(optimiser.param_groups, peak_rates, strict=True):
            group["lr"] = rate * schedule.factor(step)
        model.train()
        optimiser.zero_grad()
        torch.manual_seed(generator("global", step).initial_seed())
        terms = loss(batch)
        terms = terms if isinstance(terms, dict) else {"loss": terms}
        terms = {**terms, "loss": torch.stack(list(terms.values())).sum()}
        finite = state.descend(terms["loss"], schedule.clip)
        skipped = 0 if finite else skipped + 1
        if skipped == _MOST_SKIPPED_STEPS:
            raise ValueError(
                f"training diverged: {skipped} steps in a row, up to step {step}, had no finite gradient"
            )
        if finite:
            means = {f"train/{key}": run.processes.mean(term).item() for key, term in terms.items()}
            run.board.scalars(means, step)
        if step == schedule.steps:
            break
        if step % schedule.validate_every == 0:
            validated(step)
        if run.is_out_of_time():
            save(step)
            raise OutOfTime(f"after step {step} of {schedule.steps}")
        if run.clock() - saved_at > _SECONDS_BETWEEN_CHECKPOINTS:
            saved_at = save(step)
    save(schedule.steps)
    return validated(schedule.steps)
