"""The one generator of the scenes that the model's networks learn from."""

import math
from dataclasses import dataclass

import torch
from torch.nn import functional as F

from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.estimation.support import rescale_kernel
from deblur_torch.experiments.names import choices_for
from deblur_torch.experiments.scenes.kinds import depth, faint, motionless, moving, rigid, sequences, uniform
from deblur_torch.experiments.scenes.scene import Canvas, Material, Scene
from deblur_torch.ops import resize, to_grey

KINDS = {
    kind: family.scene
    for family in (uniform, rigid, moving, depth, motionless, sequences, faint)
    for kind in family.KINDS
}


def _enlarged(scene: Scene, side: int) -> Scene:
    factor, pair = side / scene.blurred.shape[-1], torch.cat([scene.blurred, scene.sharp])
    blurred, sharp = quantise(F.interpolate(pair, side, mode="bicubic", antialias=True)).chunk(2)
    span = {"span": scene.labels["span"] * factor} if "span" in scene.labels else {}
    field, radius = scene.field.resized(sharp.shape), factor * resize(scene.radius, sharp.shape)
    kernel = None if scene.kernel is None else rescale_kernel(scene.kernel, factor)
    return Scene(blurred, sharp, field, radius, scene.labels | {"soft": math.nan} | span, kernel=kernel)


@dataclass(frozen=True)
class SceneGenerator:
    """Draws square scenes."""

    kinds: dict[str, float]
    """How often each of ``KINDS`` comes."""
    size: int | list[int]
    """Pixels a side, or sides to choose from."""
    largest: int | None
    """The side to which a scene may grow, to hold a long shake. None keeps the size, and shortens that."""
    widest_disk: float
    """The radius of the widest defocus that varies with depth."""
    enlarged: float
    """The chance that a scene is enlarged after its blur, as a photo with more pixels than detail is."""

    def __post_init__(self) -> None:
        for kind in self.kinds.keys() - KINDS.keys():
            raise ValueError(f"unknown kind of scene {kind!r}. {choices_for(kind, KINDS)}")

    def draw(self, rng: RandomSource, material: Material) -> Scene:
        kind = rng.choices(list(self.kinds), list(self.kinds.values()))[0]
        size = self.size if isinstance(self.size, int) else rng.choice(self.size)
        largest = max(self.largest or size, size)
        factor = (
            rng.log_uniform(1.3, 2.2) if kind not in ("soft", "photo") and rng.chance(self.enlarged) else 1
        )
        least, most = (max(round(side / factor), 32) for side in (size, largest))
        scene = KINDS[kind](rng, material, Canvas(least, most, self.widest_disk), kind)
        if factor > 1:
            scene = _enlarged(scene, min(round(size * scene.blurred.shape[-1] / least), largest))
        pair = torch.cat([scene.blurred, scene.sharp]).contiguous()
        blurred, sharp = (quantise(to_grey(pair)).repeat(1, 3, 1, 1) if rng.chance(0.06) else pair).chunk(2)
        return scene._replace(blurred=blurred, sharp=sharp, kind=kind)
