"""What the recipes on scenes with a blur field share."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from deblur_torch.degradation.fields import BlurField
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Recipe, joined


def packed(field: BlurField) -> Tensor:
    """(B, 5, H, W), which ``unpacked`` turns into the field again."""
    return torch.cat(field, 1)


def unpacked(planes: Tensor) -> BlurField:
    return BlurField(*planes.split([2, 2, 1], 1))


def augmented(rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> Item:
    views = [augment.draw(rng) for _ in items]
    pairs = zip(views, items, strict=True)
    return joined(
        [
            (view.picture(photo), view.picture(sharp), view.field(field))
            for view, (photo, sharp, field) in pairs
        ]
    )


class FieldRecipe(Recipe):
    """An item is a photo, its truth and its packed field.

    Args:
        networks: by the names of their weights files.
        multiple: the number that must divide a scene's side.
    """

    def __init__(self, networks: dict[str, nn.Module], multiple: int) -> None:
        self.networks, self.multiple = networks, multiple

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        if (size := scene.blurred.shape[-1]) % self.multiple:
            raise ValueError(f"scenes.size must be a multiple of {self.multiple}, got {size}")
        return [(scene.blurred, scene.sharp, packed(scene.field))]

    def accelerated_parts(self) -> list[nn.Module]:
        """The submodules named ``body``. The cepstra and the sampling along streaks need float32."""
        parts = (part for network in self.networks.values() for part in network.named_modules())
        return [module for name, module in parts if name.rpartition(".")[2] == "body"]
