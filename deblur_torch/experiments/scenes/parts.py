"""The backdrops and objects that scenes are composed of."""

from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.degradation.compositor import Layer
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.drawings import figure, street
from deblur_torch.experiments.scenes.library import Library, place
from deblur_torch.experiments.scenes.textures import bare_texture, straight_texture
from deblur_torch.ops.pyramid import rescale, resize


def unlit(rng: RandomSource, backdrop: Tensor) -> Tensor:
    """The backdrop of a stage or a floodlit pitch, against which the faintest trail of a subject shows."""
    return backdrop * rng.log_uniform(0.05, 0.35) * (0.3 * rng.smooth_field(backdrop.shape[-2:], 2)).exp()


def random_backdrop(
    rng: RandomSource, library: Library, shape: Sequence[int], may_be_blank: bool = True
) -> Tensor:
    """A photo, a made-up texture, or a photo with a texture over a part of it."""
    photo = library.scenery(rng, shape)
    if rng.chance(0.12 if may_be_blank else 0.25):
        photo = street(rng, photo)
    if rng.chance(0.7):
        return photo
    draw = straight_texture if rng.chance(0.7 if may_be_blank else 0.15) else bare_texture
    small = rescale(photo, min(rng.uniform(0.4, 1.3), 1))
    texture = resize(draw(rng, small.shape[-2:], small), shape)
    if may_be_blank and rng.chance(0.65):
        return texture
    position = torch.arange(shape[0])[:, None] + rng.gauss(0, 0.1) * torch.arange(shape[1])
    part = (position - rng.uniform(0.2, 0.8) * shape[0]).clamp(0, 1)
    return torch.lerp(photo, texture, part if rng.chance(0.6) else 1 - part)


def random_object(rng: RandomSource, library: Library, shape: Sequence[int]) -> Layer:
    """A cut-out, a cut-out's outline over another photo, or a drawn figure."""
    extent = rng.log_uniform(24, 70) if rng.chance(0.1) else rng.triangular(50, 0.85 * min(shape), 80)
    centre = (rng.triangular(0, 1) * shape[1], rng.triangular(0, 1) * shape[0])
    if rng.chance(0.18):
        return figure(rng, library.scenery(rng, shape), centre, extent)
    cutout = max((library.cutout(rng) for _ in range(1 + int(extent) // 130)), key=lambda one: one.extent)
    turn = rng.gauss(0, 15) if rng.chance(0.7) else rng.uniform(0, 360)
    layer = place(cutout, shape, centre, min(extent / cutout.extent, 1.5), turn)
    return layer._replace(colour=library.scenery(rng, shape)) if rng.chance(0.15) else layer


def own_backdrop(rng: RandomSource, layer: Layer) -> Tensor:
    """The object's own photo as its backdrop, with other parts of it filling the place of the object."""
    shift = [rng.choice([-1, 1]) * rng.randint(side // 4, side // 2) for side in layer.alpha.shape[-2:]]
    return torch.lerp(layer.colour, layer.colour.roll(shift, (-2, -1)), layer.alpha)


def random_view(rng: RandomSource, library: Library, shape: Sequence[int]) -> Tensor:
    """A sharp picture with detail all over: mostly a part of a photo."""
    if rng.chance(0.15):
        return random_backdrop(rng, library, shape, may_be_blank=False)
    return library.backdrop(rng, shape, enlarge=rng.chance(0.2))
