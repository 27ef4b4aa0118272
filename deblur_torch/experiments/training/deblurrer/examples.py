"""Examples that the model's earlier parts make of generated scenes. Being slow, they are kept on disk."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import torch
from tqdm import trange

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.datasets.training import split
from deblur_torch.experiments.framework import Run
from deblur_torch.experiments.framework.run import OutOfTime
from deblur_torch.experiments.scenes.mixed import KINDS, Scene, mixed_scene
from deblur_torch.experiments.scenes.moving import Material
from deblur_torch.io import atomic_path

Example = dict[str, Any]
"""Tensors by name, and the scene's ``kind``."""
Maker = Callable[[Scene, RandomSource], Example | None]


@dataclass(frozen=True)
class Scenes:
    """Which scenes a recipe learns from. Each depends on its number alone."""

    kinds: dict[str, float]
    """How often each kind comes."""
    sizes: list[int]
    """The sides in pixels, of which each scene draws one. A long shake gets more."""
    training: int
    validation: int
    """How many more are made from held-out photos."""
    cache: str | None = None
    """The folder for the examples. None is ``scenes`` in the run's."""

    def __post_init__(self) -> None:
        if unknown := set(self.kinds) - set(KINDS):
            raise ValueError(f"unknown kinds of scene {sorted(unknown)}; there are {', '.join(KINDS)}")
        if min(self.training, self.validation) < 1:
            raise ValueError("scenes.training and scenes.validation must each be at least 1")

    @torch.no_grad()
    def write(self, path: Path, material: Material, make: Maker) -> None:
        """Store the example of the scene that the file's name seeds."""
        rng = RandomSource(path.stem)
        scene = mixed_scene(rng, material, rng.choice(self.sizes), self.kinds)
        example = make(scene, rng)
        with atomic_path(path) as partial, partial.open("wb") as file:
            torch.save(example and example | {"kind": scene.kind}, file)

    def _of(self, run: Run, part: str, material: Material, make: Maker) -> Iterator[Example]:
        folder = Path(self.cache).expanduser() if self.cache else run.folder / "scenes"
        folder.mkdir(parents=True, exist_ok=True)
        paths = []
        for number in trange(getattr(self, part), unit="scene", disable=None, leave=False):
            paths.append(path := folder / f"{part}-{number}.pt")
            if path.exists():
                continue
            if run.is_out_of_time():
                raise OutOfTime(f"before the scene {path.stem}")
            self.write(path, material, make)
        return filter(None, (torch.load(path, weights_only=True) for path in paths))

    def examples(self, run: Run, data: Dataset, make: Maker) -> tuple[list[Example], list[Example]]:
        """For training and for validation. ``make`` gives None for a scene that teaches nothing."""
        parts = zip(("training", "validation"), split(data), strict=True)
        training, validation = (list(self._of(run, part, Material.of(own), make)) for part, own in parts)
        if not (training and validation):
            raise ValueError("no scene gave an example; raise scenes.training and scenes.validation")
        return training, validation
