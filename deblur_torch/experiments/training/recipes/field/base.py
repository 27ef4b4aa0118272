"""What the recipes on scenes with a blur field share."""

from collections.abc import Mapping

import torch
from torch import Tensor, nn

from deblur_torch.degradation.fields import BlurField
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.moving import Material, moving_scene
from deblur_torch.experiments.scenes.pool import Scene
from deblur_torch.experiments.training.trainer import Recipe


def packed(field: BlurField) -> Tensor:
    """(B, 5, H, W), which ``unpacked`` turns into the field again."""
    return torch.cat(field, 1)


def unpacked(planes: Tensor) -> BlurField:
    return BlurField(*planes.split([2, 2, 1], 1))


class FieldRecipe(Recipe):
    """A scene is a photo, its truth and its packed field.

    Args:
        networks: by the names of their weights files.
        kinds: how often each kind of ``moving_scene`` comes.
        multiple: the number that must divide a scene's side.
    """

    def __init__(self, networks: dict[str, nn.Module], kinds: Mapping[str, float], multiple: int) -> None:
        self.networks, self.kinds, self.multiple = networks, kinds, multiple

    def scene(self, rng: RandomSource, material: Material, size: int) -> Scene:
        if size % self.multiple:
            raise ValueError(f"scenes.size must be a multiple of {self.multiple}, got {size}")
        kind = rng.choices(list(self.kinds), list(self.kinds.values()))[0]
        blurred, sharp, field = moving_scene(rng, material, (size, size), kind)
        return blurred, sharp, packed(field)

    def example(self, rng: RandomSource, scene: Scene, augment: Augmentation) -> Scene:
        (blurred, sharp, field), view = scene, augment.draw(rng)
        return view.picture(blurred), view.picture(sharp), view.field(field)

    def accelerated_parts(self) -> list[nn.Module]:
        """The submodules named ``body``. The cepstra and the sampling along streaks need float32."""
        parts = (part for network in self.networks.values() for part in network.named_modules())
        return [module for name, module in parts if name.rpartition(".")[2] == "body"]
