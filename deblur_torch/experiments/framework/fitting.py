"""The training loop that every fitted model shares."""

import logging
import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import torch
from torch import Tensor, nn
from tqdm import tqdm

from deblur_torch.experiments.framework.run import OutOfTime, Run
from deblur_torch.experiments.framework.storage import FORMAT_VERSION, checked_version
from deblur_torch.experiments.framework.summaries import Metrics
from deblur_torch.io import atomic_path
from deblur_torch.weights import save_weights

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_CHECKPOINTS = 30
_MOST_SKIPPED_STEPS = 10


@dataclass(frozen=True)
class Schedule:
    """AdamW with a linear warm-up, then a cosine decay to ``final_rate`` times the learning rate."""

    steps: int
    learning_rate: float
    warmup: float = 0.05
    """The share of the steps over which the rate rises."""
    final_rate: float = 0.02
    weight_decay: float = 0.0
    clip: float | None = 1.0
    """The largest norm of the gradient."""
    validate_every: int = 100

    def factor(self, step: int) -> float:
        """The learning rate of a step, counted from 1, over the peak rate."""
        rise = min(1.0, step / max(self.warmup * self.steps, 1))
        decay = (1 + math.cos(math.pi * (step - 1) / self.steps)) / 2
        return rise * (self.final_rate + (1 - self.final_rate) * decay)


def _save_checkpoint(path: Path, step: int, model: nn.Module, optimiser: torch.optim.Optimizer) -> None:
    state = {"step": step, "model": model.state_dict(), "optimiser": optimiser.state_dict()}
    with atomic_path(path) as partial, partial.open("wb") as file:
        torch.save({"format_version": FORMAT_VERSION, **state}, file)


def _load_checkpoint(path: Path, model: nn.Module, optimiser: torch.optim.Optimizer) -> int:
    state = checked_version(torch.load(path, map_location="cpu", weights_only=True), path)
    model.load_state_dict(state["model"])
    # A model that completes older weights with new parameters lists those last. They start without moments.
    last, known = state["optimiser"]["param_groups"][-1], optimiser.state_dict()["param_groups"][-1]
    last["params"] += known["params"][len(last["params"]) :]
    optimiser.load_state_dict(state["optimiser"])
    log.info("Resuming after step %d (resume=false starts afresh)", state["step"])
    return state["step"]


def fit(
    run: Run,
    model: nn.Module,
    loss: Callable[[torch.Generator], Tensor | dict[str, Tensor]],
    validate: Callable[[int], Metrics],
    schedule: Schedule,
    *,
    export_as: str | None = None,
    algorithm: Callable[..., torch.optim.Optimizer] = torch.optim.AdamW,
    optimiser: torch.optim.Optimizer | None = None,
) -> Metrics:
    """Train ``model`` on the run's device, and return its last validation metrics.

    ``loss(generator)`` draws a batch with the CPU generator, which depends on the seed and the step alone,
    so a resumed run ends where an unbroken one does. It returns a scalar, or named terms to be summed.
    ``validate(step)`` runs without gradients in eval mode, from step 0 on. With ``export_as``, every
    checkpoint also writes the state as that model's weights, to EXPORT_AS.safetensors. ``algorithm`` is the
    optimiser's class; pass a ready ``optimiser`` instead for parameter groups whose rates differ.
    A step whose gradient is not finite is skipped.
    """
    if run.shards > 1:
        raise ValueError("training cannot be split into shards")
    model.to(run.device)
    optimiser = optimiser or algorithm(
        model.parameters(), schedule.learning_rate, weight_decay=schedule.weight_decay
    )
    peak_rates = [group["lr"] for group in optimiser.param_groups]
    checkpoint = run.folder / "checkpoint.pt"
    done = _load_checkpoint(checkpoint, model, optimiser) if checkpoint.exists() else 0

    def save(step: int) -> float:
        _save_checkpoint(checkpoint, step, model, optimiser)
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
    for step in tqdm(range(done + 1, schedule.steps + 1), unit="step", disable=None, leave=False):
        for group, rate in zip(optimiser.param_groups, peak_rates, strict=True):
            group["lr"] = rate * schedule.factor(step)
        model.train()
        optimiser.zero_grad()
        torch.manual_seed(run.generator("global", step).initial_seed())
        terms = loss(run.generator("step", step))
        terms = terms if isinstance(terms, dict) else {"loss": terms}
        total = torch.stack(list(terms.values())).sum()
        total.backward()
        finite = nn.utils.clip_grad_norm_(model.parameters(), schedule.clip or math.inf).isfinite()
        skipped = 0 if finite else skipped + 1
        if skipped == _MOST_SKIPPED_STEPS:
            raise ValueError(
                f"training diverged: {skipped} steps in a row, up to step {step}, had no finite gradient"
            )
        if finite:
            optimiser.step()
            run.board.scalars(
                {f"train/{key}": term.item() for key, term in {**terms, "loss": total}.items()}, step
            )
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
