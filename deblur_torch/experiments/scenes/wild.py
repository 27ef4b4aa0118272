"""Blurred photos in the forms in which people have them, each made from one sharp photo."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import binomial_blur, quantise
from deblur_torch.degradation.compositor import Layer, compose
from deblur_torch.degradation.fields import add_camera_motion
from deblur_torch.degradation.kernels import disk_kernel, motion_kernel, shake_kernel
from deblur_torch.degradation.random.camera import random_phone
from deblur_torch.degradation.random.night import random_night_scene
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.cameras import phone_file
from deblur_torch.experiments.scenes.overlaid import lettering, overlaid
from deblur_torch.experiments.scenes.pages import ink, page, random_bars
from deblur_torch.experiments.scenes.shaken import rotating_shake
from deblur_torch.experiments.scenes.tilted import tilted_defocus
from deblur_torch.ops import convolve, resize, to_encoded, to_grey, to_linear
from deblur_torch.ops.pyramid import rescale

_NOISE = 0.005
_PRINT_SIZES = (12, 16, 20, 28, 40)


class Case(NamedTuple):
    blurred: Tensor
    sharp: Tensor
    """Where nothing should change, this is the input without its noise."""
    added: Tensor | None = None
    """(1, 1, H, W) booleans: what is not the picture, and must come back unchanged."""
    valid: Tensor | None = None
    """What the file's alpha would tell the pipeline."""
    kernel: Tensor | None = None
    """The true kernel, where the gain is to be compared with its gain."""


@dataclass(frozen=True)
class Original:
    """A sharp (1, 3, H, W) photo. All kinds made from it start from the same shake and noise."""

    photo: Tensor
    number: int
    seed: int
    typefaces: Sequence[str] = ()

    @property
    def shape(self) -> tuple[int, int]:
        return self.photo.shape[-2], self.photo.shape[-1]

    @property
    def typeface(self) -> str | None:
        return [*self.typefaces, None][self.number % (len(self.typefaces) + 1)]

    def rng(self, purpose: str) -> RandomSource:
        return RandomSource(f"{self.seed}-{self.number}-{purpose}")

    def kernel(self, size: int | None = None) -> Tensor:
        return shake_kernel(size or (15, 21, 27)[self.number % 3], 1, self.rng("shake").generator)

    def captured(self, image: Tensor, noise: float = _NOISE) -> Tensor:
        return quantise(image + noise * self.rng("noise").normal(*image.shape))

    def shaken(
        self, scene: Tensor | None = None, kernel: Tensor | None = None, noise: float = _NOISE
    ) -> Case:
        """Every second photo is blurred in linear light."""
        scene, gamma = self.photo if scene is None else scene, (1, 2.2)[self.number % 2]
        light = convolve(to_linear(scene, gamma), self.kernel() if kernel is None else kernel)
        return Case(self.captured(to_encoded(light.clamp_min(0), gamma), noise), scene)


def _framed(case: Case, margins: Sequence[int], mount: Callable[[Sequence[int]], Tensor]) -> Case:
    added = F.pad(torch.zeros_like(case.sharp[:, :1]), list(margins), value=1) > 0
    behind = mount(added.shape[-2:])
    blurred, sharp = (torch.where(added, behind, F.pad(image, list(margins))) for image in case[:2])
    return Case(blurred, sharp, added)


def _border(original: Original) -> Case:
    colour = torch.tensor(
        [[1.0, 1, 1], [0.9, 0.86, 0.75], [0.1, 0.2, 0.4], [0.5, 0.5, 0.5]][original.number % 4]
    )
    return _framed(
        original.shaken(), [8 + 7 * (original.number % 3)] * 4, lambda _: quantise(colour.view(1, 3, 1, 1))
    )


def _letterbox(original: Original) -> Case:
    margins = (0, 0, 40, 40) if original.number % 2 else (50, 50, 0, 0)
    return _framed(original.shaken(), margins, lambda _: torch.zeros(()))


def _lettered(original: Original, kind: str, size: float, case: Case | None = None) -> Case:
    case = case or original.shaken()
    layer = lettering(original.rng(kind), original.shape, kind, size, original.typeface)
    blurred, added = overlaid(case.blurred, layer)
    return Case(quantise(blurred), overlaid(case.sharp, layer)[0], added)


def _ellipse(shape: Sequence[int], radius: float) -> Tensor:
    y, x = (torch.linspace(-1, 1, side) for side in shape)
    return ((radius - torch.hypot(y[:, None], x)) * min(shape) / 2).clamp(0, 1)[None, None]


def _cut_out(original: Original) -> Case:
    valid = _ellipse(original.shape, 0.9).round()
    case = original.shaken()
    return Case(case.blurred * valid, case.sharp * valid, valid == 0, valid)


def _page(original: Original) -> Tensor:
    size, is_light_on_dark = _PRINT_SIZES[original.number % len(_PRINT_SIZES)], original.number // 2 % 2 == 1
    return page(original.rng("page"), original.shape, size, is_light_on_dark, original.typeface)


def _streaked_page(original: Original) -> Case:
    rng = original.rng("streak")
    return original.shaken(
        _page(original), motion_kernel(rng.uniform(8, 20), rng.choice([0, rng.uniform(-90, 90)]))
    )


def _night(original: Original) -> Case:
    light = random_night_scene(to_linear(original.photo), generator=original.rng("night"))
    blurred = to_encoded(convolve(light, original.kernel()).clamp_min(0))
    return Case(original.captured(blurred), to_encoded(light).clamp(0, 1), kernel=original.kernel())


def _rotation(original: Original) -> Case:
    blurred = rotating_shake(original.rng("path"), to_linear(original.photo), 14, 7)
    return Case(original.captured(to_encoded(blurred)), original.photo)


def _defocus(original: Original) -> Tensor:
    return disk_kernel((3, 4.5, 6, 8)[original.number % 4])


def _tilted(original: Original, scene: Tensor) -> Case:
    light = tilted_defocus(to_linear(scene), (4, 5, 6.5)[original.number % 3], 0.25, 70 * original.number)
    return Case(original.captured(to_encoded(light)), scene)


def _before_defocus(original: Original, motion: Tensor | None) -> Case:
    subject = Layer(original.photo.flip(3), _ellipse(original.shape, 0.4), motion)
    scene = compose(
        to_encoded(convolve(to_linear(original.photo), _defocus(original)).clamp_min(0)), [subject]
    )
    return Case(original.captured(scene.blurred), scene.sharp)


def _scan(original: Original) -> Case:
    """A faded print with a paper border, under the scanner's noise and JPEG."""
    faded = original.shaken(0.15 + 0.7 * torch.lerp(to_grey(original.photo), original.photo, 0.5))
    case = _framed(faded, [18] * 4, lambda _: torch.tensor([0.93, 0.9, 0.84]).view(1, 3, 1, 1))
    return case._replace(blurred=quantise(original.captured(case.blurred, 0.008), 90))


def _screen(original: Original) -> Case:
    """A shaken photo of a monitor, with its moire."""
    y, x = torch.meshgrid(*(torch.arange(side) for side in original.shape), indexing="ij")
    moire = (0.9 * x + 0.2 * y + 0.0006 * x * y + torch.tensor([0, 2.1, 4.2]).view(3, 1, 1)).sin()
    return original.shaken(original.photo * (0.9 + 0.1 * moire))


def _collage(original: Original) -> Case:
    """Two photos with different shakes, and a white gutter."""
    parts = original.shaken(), original.shaken(original.photo.flip(3), original.kernel(19).mT)
    gutter = torch.ones(1, 3, original.shape[0], 8)
    blurred, sharp = (
        torch.cat([first, gutter, second], 3)
        for first, second in zip(parts[0][:2], parts[1][:2], strict=True)
    )
    return Case(blurred, sharp, F.pad(gutter[:, :1], [original.shape[1]] * 2) > 0)


def _meme(original: Original) -> Case:
    """A white bar with a caption above the photo."""

    def bar(shape: Sequence[int]) -> Tensor:
        words = ink(original.rng("meme"), (40, shape[1] - 40), 22, original.typeface)
        return quantise(1 - F.pad(words, (20, 20, 12, shape[0] - 52)))

    return _framed(original.shaken(), (0, 0, 70, 0), bar)


def _dash_camera(original: Original) -> Case:
    """Streaks from the middle outwards, a time stamp and strong compression."""
    blurred = to_encoded(add_camera_motion(to_linear(original.photo), 0, zoom=0.07))
    case = _lettered(original, "stamp", 16, Case(original.captured(blurred), original.photo))
    return case._replace(blurred=quantise(case.blurred, 80))


def _edited(original: Original, edit: Callable[[Tensor], Tensor], with_truth: bool = False) -> Case:
    blurred, sharp = original.shaken()[:2]
    return Case(quantise(edit(blurred)), edit(sharp).clamp(0, 1) if with_truth else sharp)


def _enlarged(image: Tensor) -> Tensor:
    return F.interpolate(image, scale_factor=2, mode="bicubic")


def _compressed_twice(image: Tensor) -> Tensor:
    return quantise(resize(quantise(image, 75), [round(0.85 * side) for side in image.shape[-2:]]), 70)


def _recompressed(original: Original) -> Case:
    blurred = _compressed_twice(original.shaken().blurred)
    return Case(blurred, resize(original.photo, blurred.shape))


def _graded(image: Tensor) -> Tensor:
    """A photo app's filter: more contrast, and a vignette."""
    image = torch.lerp(image, image.square() * (3 - 2 * image), 0.7)
    return image * (0.6 + 0.4 * resize(_ellipse((8, 8), 1.1), image.shape))


def _phone(original: Original) -> Case:
    """The shake of ``plain``, then a phone's noise, denoising, sharpening and JPEG."""
    rng = original.rng("phone")
    phone = random_phone(rng)._replace(tone_mapping=0)
    light = to_linear(original.shaken(noise=0).blurred)
    return Case(phone_file(rng, light, phone), original.photo)


def _soft(original: Original) -> Case:
    small = quantise(rescale(original.photo, 1 / (1.7, 2.2, 2.7)[original.number % 3]))
    return Case(quantise(F.interpolate(small, original.shape, mode="bicubic")), original.photo)


def _plate(original: Original) -> Case:
    """A crop of 128x64 pixels round a number plate, streaked and compressed."""
    rng = original.rng("plate")
    letters = ink(rng, (34, 104), 24, original.typeface)
    inside = F.pad(torch.ones_like(letters), (12, 12, 15, 15)) > 0
    plate = F.pad(0.85 - 0.75 * letters, (12, 12, 15, 15))
    scene = torch.where(inside, plate, resize(original.photo, inside.shape))
    case = original.shaken(scene, motion_kernel(rng.uniform(6, 12), rng.uniform(-40, 40)), 0.01)
    return case._replace(blurred=quantise(case.blurred, 90))


def _barcode(original: Original, kernel: Tensor) -> Case:
    return original.shaken(random_bars(original.rng("bars"), original.shape), kernel)


def _moving_out_of_focus(original: Original) -> Case:
    motion = motion_kernel(20, 37 * original.number % 90)
    scene = compose(original.photo, [Layer(original.photo.flip(3), _ellipse(original.shape, 0.5), motion)])
    light = convolve(to_linear(scene.blurred), disk_kernel(3 + original.number % 3 / 2)).clamp_min(0)
    return Case(original.captured(to_encoded(light)), scene.sharp)


KINDS: dict[str, Callable[[Original], Case]] = {
    "plain": Original.shaken,
    "border": _border,
    "letterbox": _letterbox,
    "stamp": partial(_lettered, kind="stamp", size=18),
    "caption": partial(_lettered, kind="caption", size=30),
    "watermark": partial(_lettered, kind="watermark", size=44),
    "cut_out": _cut_out,
    "print_shaken": lambda original: original.shaken(_page(original)),
    "print_streaked": _streaked_page,
    "print_sharp": lambda original: Case(quantise(_page(original)), _page(original) + 1e-3),
    "print_defocused": lambda original: _tilted(original, _page(original)),
    "night": _night,
    "rotation": _rotation,
    "long_shake": lambda original: original.shaken(kernel=original.kernel(min(original.shape) // 6 | 1)),
    "small_shake": lambda original: original.shaken(kernel=original.kernel(5 + 2 * (original.number % 3))),
    "defocus": lambda original: original.shaken(kernel=_defocus(original)),
    "tilted_defocus": lambda original: _tilted(original, original.photo),
    "soft_background": partial(_before_defocus, motion=None),
    "object_before_defocus": lambda original: _before_defocus(
        original, motion_kernel(14, 37 * original.number % 90)
    ),
    "scan": _scan,
    "screen": _screen,
    "collage": _collage,
    "meme": _meme,
    "dash_camera": _dash_camera,
    "enlarged": partial(_edited, edit=_enlarged, with_truth=True),
    "recompressed": _recompressed,
    "high_iso": lambda original: original.shaken(noise=0.03),
    "sharpened": partial(_edited, edit=lambda image: torch.lerp(image, binomial_blur(image), -2.5)),
    "filtered": partial(_edited, edit=_graded, with_truth=True),
    "turned": partial(_edited, edit=lambda image: image.rot90(1, (2, 3)), with_truth=True),
    "jpeg_97": partial(_edited, edit=partial(quantise, jpeg_quality=97)),
    "phone": _phone,
    "soft": _soft,
    "plate": _plate,
    "barcode_defocused": partial(_barcode, kernel=disk_kernel(5)),
    "barcode_streaked": partial(_barcode, kernel=motion_kernel(13, 0)),
    "moving_out_of_focus": _moving_out_of_focus,
}
