"""The weights that a training keeps: a moving average, at its best validation."""

import logging
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor, nn

from deblur_torch.experiments.framework.summaries import Metrics
from deblur_torch.experiments.names import choices_for

log = logging.getLogger(__name__)

_WARM_UP = 9


@dataclass(frozen=True)
class Keep:
    """Which weights ``fit`` validates, exports and leaves in the model. By default, the last step's."""

    ema: float | None = None
    """The decay of an exponential moving average. At step n it is at most n / (n + 9)."""
    best: str | None = None
    """The validation metric whose best step is kept."""
    direction: str = "maximize"
    """Or ``minimize``."""

    def __post_init__(self) -> None:
        if self.ema is not None and not (type(self.ema) in (int, float) and 0 <= self.ema < 1):
            raise ValueError(f"ema must be a decay under 1, such as 0.999, or null; got {self.ema!r}")


def _copied(tensors: Mapping[str, Tensor]) -> dict[str, Tensor]:
    return {name: tensor.detach().clone() for name, tensor in tensors.items()}


class KeptWeights:
    """Follows a model's training as ``keep`` says."""

    def __init__(self, model: nn.Module, keep: Keep) -> None:
        self._model, self._keep = model, keep
        self._average = _copied(model.state_dict()) if keep.ema else {}
        self._best: dict[str, Any] = {}
        self._start: Metrics = {}

    def state_dict(self) -> dict[str, Any]:
        return (
            {}
            if self._keep == Keep()
            else {"average": self._average, "best": self._best, "start": self._start}
        )

    def load_state_dict(self, state: Mapping[str, Any]) -> None:
        """A training that began without an average or a best step also ends without."""
        if not state:
            self._keep, self._average = Keep(), {}
            return
        self._average = {name: state["average"][name].to(like) for name, like in self._average.items()}
        self._best, self._start = state["best"], state["start"]

    @torch.no_grad()
    def update(self, step: int) -> None:
        if not self._keep.ema:
            return
        share = 1 - min(self._keep.ema, step / (step + _WARM_UP))
        for name, tensor in self._model.state_dict().items():
            if tensor.is_floating_point():
                self._average[name].lerp_(tensor, share)
            else:
                self._average[name].copy_(tensor)

    @contextmanager
    def averaged(self) -> Iterator[None]:
        """Put the average into the model for a while."""
        if not self._average:
            yield
            return
        trained = _copied(self._model.state_dict())
        try:
            self._model.load_state_dict(self._average)
            yield
        finally:
            self._model.load_state_dict(trained)

    def _merit(self, metrics: Metrics) -> float:
        value = metrics[str(self._keep.best)] * (-1 if self._keep.direction == "minimize" else 1)
        return -math.inf if math.isnan(value) else value

    def note(self, step: int, metrics: Metrics) -> None:
        """Take the validation of the average. Step 0 is no result of training, so it is never the best."""
        if (best := self._keep.best) is None:
            return
        if best not in metrics:
            raise ValueError(f"validation has no {best!r} to keep the best by. {choices_for(best, metrics)}")
        if step == 0:
            self._start = metrics
        elif not self._best or self._merit(metrics) >= self._merit(self._best["metrics"]):
            weights = _copied(self._average or self._model.state_dict())
            self._best = {"step": step, "metrics": metrics, "weights": weights}

    @property
    def weights(self) -> Mapping[str, Tensor]:
        return self._best.get("weights") or self._average or self._model.state_dict()

    def finish(self, last: Metrics) -> Metrics:
        """Leave the kept weights in the model, and give their metrics."""
        if self._best or self._average:
            self._model.load_state_dict(self.weights)
        if not self._best:
            return last
        metrics, key = self._best["metrics"], str(self._keep.best)
        if self._start and self._merit(metrics) < self._merit(self._start):
            log.warning(
                "Training made %s worse: %.4g at best, and %.4g before. Try a lower schedule.learning_rate",
                *(key, metrics[key], self._start[key]),
            )
        return metrics | {"best_step": self._best["step"]}
