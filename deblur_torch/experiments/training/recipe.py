"""What the trainer needs to know of a network that learns from generated scenes."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from statistics import fmean

import torch
from torch import Tensor, nn

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.scene import Scene

Item = tuple[Tensor, ...]
"""What a recipe keeps of a scene: its inputs and labels, each with a first axis of 1."""
Show = Callable[[int, Mapping[str, Tensor]], None]
"""Takes a held-out item's number and its pictures by name, for TensorBoard."""


def joined(items: Sequence[Item]) -> Item:
    """A batch of items of one size."""
    return tuple(torch.cat(parts) for parts in zip(*items, strict=True))


def mean_gains(gains: Mapping[str, Sequence[float]]) -> Metrics:
    """``gain`` over all scenes, and ``gain/KIND``, from the gains on each kind of scene."""
    by_kind = {f"gain/{kind}": fmean(values) for kind, values in sorted(gains.items())}
    return {"gain": fmean(gain for values in gains.values() for gain in values), **by_kind}


class Recipe(ABC):
    """Networks, what they read in a scene, and their losses."""

    networks: dict[str, nn.Module]
    """By the names of their weights files."""

    @abstractmethod
    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        """What there is to learn from a scene, on the CPU."""

    @abstractmethod
    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        """The terms to be summed for one step."""

    @abstractmethod
    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        """The metrics on held-out scenes."""

    def pace(self, name: str) -> float:
        """The learning rate of the parameter of this name, over the schedule's."""
        return 1

    def accelerated_parts(self) -> list[nn.Module]:
        """The modules that ``bfloat16`` and ``compiled`` apply to."""
        return list(self.networks.values())
