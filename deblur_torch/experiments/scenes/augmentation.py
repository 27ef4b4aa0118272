"""Other views of a scene: mirrored, transposed and recoloured, with its labels changed to match."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from torch import Tensor

from deblur_torch.degradation.random.source import RandomSource


def random_crop(rng: RandomSource, pictures: Sequence[Tensor], side: int) -> list[Tensor]:
    """The same square of each picture."""
    top, left = (rng.randint(0, full - side) for full in pictures[0].shape[-2:])
    return [picture[..., top : top + side, left : left + side] for picture in pictures]


class View(NamedTuple):
    """One drawn augmentation. It has a method for each kind of (B, C, H, W) tensor in a scene."""

    flips: list[int]
    is_transposed: bool
    colours: list[int]
    is_grey: bool
    is_inverted: bool

    def map(self, planes: Tensor) -> Tensor:
        """Values that have no colour and no direction, such as a mask."""
        return planes.flip(self.flips).mT if self.is_transposed else planes.flip(self.flips)

    def picture(self, image: Tensor) -> Tensor:
        """Red, green and blue in [0, 1]."""
        image = self.map(image)
        image = image.mean(1, keepdim=True).expand_as(image) if self.is_grey else image[:, self.colours]
        return 1 - image if self.is_inverted else image

    def field(self, planes: Tensor) -> Tensor:
        """A blur field's five planes: the streak's x and y, the bend's x and y, and the uncertainty."""
        signs = [*[-1 if dim in self.flips else 1 for dim in (-1, -2)] * 2, 1]
        planes = self.map(planes) * planes.new_tensor(signs).view(5, 1, 1)
        return planes[:, [1, 0, 3, 2, 4]] if self.is_transposed else planes

    def motion(self, labels: Tensor) -> Tensor:
        """The detector's four planes: a mask, the cosine and sine of twice the angle, and the log length."""
        signs = [1, -1 if self.is_transposed else 1, (-1) ** len(self.flips), 1]
        return self.map(labels) * labels.new_tensor(signs).view(4, 1, 1)


@dataclass(frozen=True)
class Augmentation:
    """The chance of each change."""

    mirror: float = 0
    """Left to right."""
    flip: float = 0
    """Top to bottom."""
    transpose: float = 0
    shuffle_colours: float = 0
    grey: float = 0
    invert: float = 0

    def draw(self, rng: RandomSource) -> View:
        flips = [dim for dim, chance in ((-1, self.mirror), (-2, self.flip)) if rng.chance(chance)]
        is_transposed, order, is_grey = (
            rng.chance(self.transpose),
            rng.sample(range(3), 3),
            rng.chance(self.grey),
        )
        colours = order if rng.chance(self.shuffle_colours) else [0, 1, 2]
        return View(flips, is_transposed, colours, is_grey, self.invert > 0 and rng.chance(self.invert))
