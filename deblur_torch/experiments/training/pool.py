"""Where a training's items come from: a stream of new scenes, or scenes that are kept on disk."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import torch
from tqdm import trange

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.framework.run import OutOfTime, Run
from deblur_torch.experiments.training.recipe import Item
from deblur_torch.io import atomic_path

Maker = Callable[[RandomSource], list[Item]]

_KEPT_BATCHES = 64


class Stream:
    """Each batch holds the items of ``fresh`` new scenes, made in a second thread, and then recent ones.

    Those are not stored in a checkpoint, so a resumed run sees the same new scenes as an unbroken one, but
    repeats others.
    """

    def __init__(self, make: Maker, batch: int, fresh: int) -> None:
        if not 0 < fresh <= batch:
            raise ValueError(f"scenes.fresh must lie between 1 and scenes.per_step={batch}, got {fresh}")
        self._make, self._batch, self._fresh = make, batch, fresh
        self._recent: deque[Item] = deque(maxlen=_KEPT_BATCHES * batch)
        self._worker = ThreadPoolExecutor(1)
        self._coming: Future[list[Item]] | None = None

    def _order(self, rng: RandomSource, count: int) -> Future[list[Item]]:
        seeds = [rng.getrandbits(63) for _ in range(count)]
        return self._worker.submit(
            lambda: [item for seed in seeds for item in self._make(RandomSource(seed))]
        )

    def __call__(self, rng: RandomSource) -> list[Item]:
        self._recent.extend((self._coming or self._order(rng, 2 * self._batch)).result())
        self._coming = self._order(rng, self._fresh)
        older = len(self._recent) - self._fresh
        chosen = [*rng.choices(range(older), k=self._batch - self._fresh), *range(older, len(self._recent))]
        return [self._recent[index] for index in chosen]


def stored(run: Run, make: Maker, folder: Path, name: str, count: int) -> list[Item]:
    """The items of ``count`` scenes, each seeded by its file's name. Files that exist are not made again."""
    folder.mkdir(parents=True, exist_ok=True)
    paths = []
    for number in trange(count, unit="scene", disable=None, leave=False):
        paths.append(path := folder / f"{name}-{number}.pt")
        if path.exists():
            continue
        if run.is_out_of_time():
            raise OutOfTime(f"before the scene {path.stem}")
        with atomic_path(path) as partial, partial.open("wb") as file:
            torch.save(make(RandomSource(path.stem)), file)
    return [item for path in paths for item in torch.load(path, weights_only=True, mmap=True)]
