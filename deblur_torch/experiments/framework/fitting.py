"""The training loop that every fitted model shares."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn.parallel import DistributedDataParallel
from tqdm import tqdm

from deblur_torch.experiments.framework.checkpoint import TrainingState
from deblur_torch.experiments.framework.keeping import Keep, KeptWeights
from deblur_torch.experiments.framework.run import OutOfTime, Run
from deblur_torch.experiments.framework.signals import stop_requests
from deblur_torch.experiments.framework.summaries import Metrics
from deblur_torch.weights.trained import save_model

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


def _gather_gradients(
    state: TrainingState, loss: Loss, batches: Iterable[Any], count: int
) -> dict[str, Tensor]:
    """Add up the gradient of the mean loss of ``count`` batches. Returns the mean of each term."""
    state.model.train()
    state.optimiser.zero_grad()
    means: dict[str, Any] = {}
    for batch in batches:
        terms = loss(batch)
        terms = terms if isinstance(terms, dict) else {"loss": terms}
        total = torch.stack(list(terms.values())).sum()
        state.scaler.scale(total / count).backward()
        for key, term in {**terms, "loss": total}.items():
            means[key] = means.get(key, 0) + term.detach() / count
    return means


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
    accumulate: int = 1,
    keep: Keep | None = None,
    description: Any = None,
    on_checkpoint: Callable[[], None] | None = None,
) -> Metrics:
    """Train a model on the run's device, with checkpoints from which it resumes.

    A step whose gradient is not finite is skipped. Where the run has several processes, each has its own
    generators, their gradients are averaged, and all call ``validate``. Ctrl-C and SIGTERM finish the step,
    save a checkpoint, and raise ``KeyboardInterrupt``.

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
        batches: ``batches(numbers)`` yields the batches still to do, which count from 1. ``loss`` then gets
            the batch in place of the generator.
        scale_loss: whether to scale the loss, which keeps gradients in the range of float16.
        accumulate: the batches whose gradients are averaged for one step.
        keep: a moving average and the best step, in place of the last step's weights.
        description: the model's config, for the header of the exported file.
        on_checkpoint: is called after each checkpoint, by the first process alone.

    Returns:
        The validation metrics of the weights that were kept, with ``best_step`` if the best were.
    """
    if run.shards > 1:
        raise ValueError("training cannot be split into shards")
    model.to(run.device)
    optimiser = optimiser or algorithm(
        model.parameters(), schedule.learning_rate, weight_decay=schedule.weight_decay
    )
    peak_rates = [group["lr"] for group in optimiser.param_groups]
    checkpoint = run.folder / "checkpoint.pt"
    kept = KeptWeights(model, keep or Keep())
    state = TrainingState(model, optimiser, torch.amp.GradScaler(run.device.type, enabled=scale_loss), kept)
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
                save_model(run.folder / f"{export_as}.safetensors", export_as, kept.weights, description)
            if on_checkpoint is not None:
                on_checkpoint()
        return run.clock()

    def validated(step: int) -> Metrics:
        model.eval()
        with torch.no_grad(), kept.averaged():
            metrics = {key: float(value) for key, value in validate(step).items()}
        kept.note(step, metrics)
        run.board.scalars({f"validation/{key}": value for key, value in metrics.items()}, step)
        figures = ", ".join(f"{key} {value:.4g}" for key, value in metrics.items())
        log.info("Step %d of %d, %.0f s: %s", step, schedule.steps, run.clock(), figures)
        return metrics

    def advance(step: int, inputs: Iterator[Any]) -> bool:
        """Returns whether the gradient was finite."""
        for group, rate in zip(optimiser.param_groups, peak_rates, strict=True):
            group["lr"] = rate * schedule.factor(step)
        own = list(islice(inputs, accumulate))
        torch.manual_seed(generator("global", step).initial_seed())
        terms = _gather_gradients(state, loss, own, accumulate)
        norm = state.descend(schedule.clip)
        if math.isfinite(norm):
            kept.update(step)
            figures = {key: run.processes.mean(term).item() for key, term in terms.items()}
            figures |= {"learning_rate": optimiser.param_groups[0]["lr"], "gradient_norm": norm}
            run.board.scalars({f"train/{key}": value for key, value in figures.items()}, step)
        return math.isfinite(norm)

    if done == 0 < schedule.steps:
        validated(0)
    saved_at, skipped, is_stopped = run.clock(), 0, False
    numbers = range(done * accumulate + 1, schedule.steps * accumulate + 1)
    inputs = iter(batches(numbers)) if batches else (generator("step", number) for number in numbers)
    with stop_requests() as requests:
        try:
            for step in tqdm(steps, unit="step", disable=rank > 0 or None, leave=False):
                skipped, done = 0 if advance(step, inputs) else skipped + 1, step
                if skipped == _MOST_SKIPPED_STEPS:
                    raise ValueError(
                        f"training diverged: the {skipped} steps up to step {step} had no finite gradient"
                    )
                if step % schedule.validate_every == 0 and step < schedule.steps:
                    validated(step)
                if is_stopped := bool(run.processes.from_all(list(requests))):
                    break
                if step < schedule.steps and run.is_out_of_time():
                    save(step)
                    raise OutOfTime(f"after step {step} of {schedule.steps}")
                if run.clock() - saved_at > _SECONDS_BETWEEN_CHECKPOINTS:
                    saved_at = save(step)
            save(done)
        except Exception:
            if not requests:
                raise
            save(done)  # the signal has also ended the processes that load
    if is_stopped or requests:
        log.info("Saved a checkpoint after step %d of %d", done, schedule.steps)
        raise KeyboardInterrupt
    last = validated(schedule.steps)
    if keep is not None and keep.best is not None:
        save(schedule.steps)
    return kept.finish(last)
