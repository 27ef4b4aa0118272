"""Training batches from scenes that cost about as much to make as to learn from."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor

import torch
from torch import Tensor

from deblur_torch.degradation.random.source import RandomSource

Scene = tuple[Tensor, ...]

_KEPT_BATCHES = 64


class ScenePool:
    """Each batch holds ``fresh`` new scenes, made in a second thread, and fills up with recent ones.

    ``vary`` turns a scene into another view of it. The pool is not stored in a checkpoint, so a resumed run
    sees the same new scenes as an unbroken one, but repeats others.
    """

    def __init__(
        self,
        make: Callable[[RandomSource], Scene],
        vary: Callable[[RandomSource, Scene], Scene],
        batch: int,
        fresh: int,
    ) -> None:
        if not 0 < fresh <= batch:
            raise ValueError(f"scenes.fresh must lie between 1 and scenes.per_step={batch}, got {fresh}")
        self._make, self._vary, self._batch, self._fresh = make, vary, batch, fresh
        self._recent: deque[Scene] = deque(maxlen=_KEPT_BATCHES * batch)
        self._worker = ThreadPoolExecutor(1)
        self._coming: Future[list[Scene]] | None = None

    def _order(self, rng: RandomSource, count: int) -> Future[list[Scene]]:
        seeds = [rng.getrandbits(63) for _ in range(count)]
        return self._worker.submit(lambda: [self._make(RandomSource(seed)) for seed in seeds])

    def draw(self, generator: torch.Generator, device: torch.device) -> Scene:
        """One batch: each of a scene's (1, ...) tensors, joined along the first axis."""
        rng = RandomSource(generator.initial_seed())
        self._recent.extend((self._coming or self._order(rng, 2 * self._batch)).result())
        self._coming = self._order(rng, self._fresh)
        older = len(self._recent) - self._fresh
        chosen = [*rng.sample(range(older), self._batch - self._fresh), *range(older, len(self._recent))]
        scenes = [self._vary(rng, self._recent[index]) for index in chosen]
        return tuple(torch.cat(parts).to(device) for parts in zip(*scenes, strict=True))
