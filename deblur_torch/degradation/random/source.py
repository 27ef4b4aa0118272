"""One seeded source for every random choice in a scene."""

import math
import random
from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F


class RandomSource(random.Random):
    """Python's generator, with a torch generator seeded from it."""

    def __init__(self, seed: int | str) -> None:
        super().__init__(seed)
        self.generator = torch.Generator().manual_seed(self.getrandbits(63))

    @classmethod
    def of(cls, generator: "Seed") -> "RandomSource":
        """The source itself, or one seeded by a draw from a torch generator (None is the global one)."""
        if isinstance(generator, RandomSource):
            return generator
        if not isinstance(generator, torch.Generator | None):
            raise TypeError(f"generator must be a torch.Generator or None, got {type(generator).__name__}")
        device = "cpu" if generator is None else generator.device
        return cls(int(torch.randint(2**62, (), generator=generator, device=device)))

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def log_uniform(self, low: float, high: float) -> float:
        return math.exp(self.uniform(math.log(low), math.log(high)))

    def normal(self, *shape: int) -> Tensor:
        return torch.randn(shape, generator=self.generator)

    def smooth_field(self, shape: Sequence[int], cells: int, channels: int = 1) -> Tensor:
        """(1, channels, H, W) noise of about unit deviation with ``cells`` random values a side."""
        coarse = F.interpolate(self.normal(1, channels, cells, cells), scale_factor=6, mode="bicubic")
        return F.interpolate(coarse, size=tuple(shape), mode="bilinear")


Seed = torch.Generator | RandomSource | None
