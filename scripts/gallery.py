"""Make docs/gallery.md and its pictures: ``python scripts/gallery.py --force``.

The cases are fixed here. Each one's verdict and figures come from what ``restore`` does with it.
"""

import argparse
import io
import sys
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import skimage.data
import torch
from PIL import Image
from torch import Tensor

from deblur_torch import Restoration, blur_score, degradation, read_image, restore
from deblur_torch.cli.findings import describe
from deblur_torch.degradation.camera import quantise
from deblur_torch.experiments.scenes.sets import astronaut_in_garage
from deblur_torch.experiments.viewer.encoding import to_picture
from deblur_torch.io import check_writable, write_atomically
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.pipelines.automatic import Mode

_SHAPE = (300, 400)
_NOISE = 0.005
_GAP = 6
_CLEAR_GAIN, _SMALL_GAIN = 3.0, 0.5
"""In dB. They only sort the cases into sections."""
_SECTIONS = {
    "Real blur": "There is no sharp original, so judge by eye.",
    "Successes": f"The PSNR rose by {_CLEAR_GAIN:g} dB or more, or a sharp photo was left as it was.",
    "Partly restored": f"The PSNR rose by {_SMALL_GAIN:g} to {_CLEAR_GAIN:g} dB.",
    "Failures": f"The PSNR fell or rose by less than {_SMALL_GAIN:g} dB, or a sharp photo was changed.",
}
_PHOTOS = {
    "astronaut.png": "NASA, public domain",
    "camera.png": "Lav Varshney, CC0",
    "chelsea.png": "Stefan van der Walt, CC0",
    "clock_motion.png": "Stefan van der Walt, public domain",
    "coffee.png": "Rachel Michetti, CC0",
    "rocket.jpg": "SpaceX, public domain",
}
_INTRODUCTION = f"""\
# Gallery

What `deblur-torch restore` does with no mask, kernel or other option, unless one is named. The input is on
the left, and the result on the right. `python scripts/gallery.py --force` makes this page, and sorts the
cases by their results.

Simulated blur is applied in linear light, with {100 * _NOISE:g} % noise unless stated. PSNR is over
the whole frame, with no alignment. These few cases are illustrations;
[Benchmarks](benchmarks.md) has the measurements.
"""


@dataclass(frozen=True)
class Case:
    name: str
    title: str
    photo: Tensor
    truth: Tensor | None = None
    mode: Mode = "auto"


def _sample(name: str, top: int = 0, left: int = 0) -> Tensor:
    image = read_image(Path(skimage.data.__file__).with_name(name))
    return image[..., top : top + _SHAPE[0], left : left + _SHAPE[1]]


def _seeded() -> torch.Generator:
    return torch.Generator().manual_seed(0)


def _recorded(image: Tensor, noise: float = _NOISE) -> Tensor:
    return quantise(degradation.add_gaussian_noise(image, noise, generator=_seeded()))


def _simulated(
    name: str, title: str, sharp: Tensor, blur: Tensor | Callable[[Tensor], Tensor], noise: float = _NOISE
) -> Case:
    light = blur(to_linear(sharp)) if callable(blur) else convolve(to_linear(sharp), blur)
    return Case(name, title, _recorded(to_encoded(light), noise), sharp)


def _moving_object() -> Case:
    """The demo's cut-out of the astronaut, over another backdrop."""
    demo = astronaut_in_garage(length=1, angle=0, noise=0, seed=0)[0]
    colour, alpha = (demo[role][..., 40 : 40 + _SHAPE[0], 30 : 30 + _SHAPE[1]] for role in ("sharp", "alpha"))
    layer = degradation.Layer(colour, (alpha > 0.999).float(), degradation.motion_kernel(17, 15))
    scene = degradation.compose(_sample("coffee.png", 20, 180), [layer])
    return Case("object", "An object that moves 17 pixels", _recorded(scene.blurred), scene.sharp)


def cases() -> Iterator[Case]:
    cat, coffee = _sample("chelsea.png", 0, 25), _sample("coffee.png", 20, 90)
    rocket, camera = _sample("rocket.jpg", 110, 120), _sample("camera.png", 50, 50)

    def shake(size: int) -> Tensor:
        return degradation.shake_kernel(size, generator=_seeded())

    def roll(degrees: float) -> Callable[[Tensor], Tensor]:
        return lambda light: degradation.add_camera_motion(light, right=6, roll=degrees)

    yield Case("clock", "A clock, taken with a moving camera", _sample("clock_motion.png"))
    yield Case("clock-object", "The same, with `--mode object`", _sample("clock_motion.png"), mode="object")
    yield _moving_object()
    yield _simulated("shake", "Camera shake in a 21-pixel kernel", coffee, shake(21))
    yield _simulated("roll", "A camera that rolls 3 degrees and shifts 6 pixels", camera, roll(3))
    yield Case("sharp", "A sharp photo", cat, cat)
    yield _simulated("spin", "A camera that rolls 20 degrees and shifts 6 pixels", coffee, roll(20))
    yield _simulated("noisy", "Camera shake in a 55-pixel kernel, with 3 % noise", rocket, shake(55), 0.03)
    lit = degradation.random_night_scene(to_linear(camera), generator=_seeded())
    trailed, still = (to_encoded(light.clamp(0, 1)) for light in (convolve(lit, shake(45)), lit))
    yield Case("night", "Camera shake in a 45-pixel kernel, with clipped lamps", _recorded(trailed), still)
    yield _simulated("defocus", "Defocus of radius 5", cat, degradation.disk_kernel(5))
    radius = torch.linspace(6, 0, _SHAPE[0]).view(1, 1, -1, 1).expand(1, 1, *_SHAPE)
    tilted = _recorded(to_encoded(degradation.add_depth_of_field(to_linear(coffee), radius, size=15)))
    yield Case("focus", "Depth of field, with `--mode focus`", tilted, coffee, "focus")
    phone = degradation.Phone(0.015, mosaic=True, denoising=0.015, sharpening=1, halo=1.5, jpeg_quality=90)
    taken = degradation.simulate_phone(convolve(to_linear(cat), shake(21)), phone, _seeded())
    yield Case("phone", "Camera shake, then a phone's denoising, sharpening and JPEG", quantise(taken), cat)


def verdict(case: Case, restored: Tensor) -> tuple[str, str]:
    """The section for a result, and its figures."""
    if case.truth is None:
        before, after = (float(blur_score(image)) for image in (case.photo, restored))
        return "Real blur", f"Blur score {before:.2f} before and {after:.2f} after; lower is sharper."
    before, after = (float(psnr(image, case.truth)) for image in (case.photo, restored))
    if torch.equal(case.photo, case.truth):
        if torch.equal(restored, case.photo):
            return "Successes", "Every pixel came back unchanged."
        return "Failures", f"It was changed, to a PSNR of {after:.1f} dB."
    gain = after - before
    section = "Successes" if gain >= _CLEAR_GAIN else "Partly restored" if gain >= _SMALL_GAIN else "Failures"
    return section, f"PSNR {before:.1f} dB before and {after:.1f} dB after."


def _side_by_side(before: Tensor, after: Tensor) -> bytes:
    height, width = before.shape[-2:]
    sheet, content = Image.new("RGB", (2 * width + _GAP, height), "white"), io.BytesIO()
    for index, image in enumerate((before, after)):
        sheet.paste(to_picture(image), (index * (width + _GAP), 0))
    sheet.save(content, "JPEG", quality=85, optimize=True)
    return content.getvalue()


@torch.no_grad()
def make_gallery(
    folder: Path,
    shown: Sequence[Case],
    force: bool,
    pipeline: Callable[[Tensor, Mode], Restoration] = restore,
) -> None:
    """Write ``gallery.md`` and ``images/gallery/NAME.jpg`` in ``folder``."""
    links = [f"images/gallery/{case.name}.jpg" for case in shown]
    for name in ("gallery.md", *links):
        check_writable(folder / name, overwrite=force)
    files: dict[str, str | bytes] = {}
    entries: dict[str, list[str]] = {section: [] for section in _SECTIONS}
    for case, link in zip(shown, links, strict=True):
        result = pipeline(case.photo, case.mode)
        section, figures = verdict(case, result.image)
        print(f"{case.name}: {section}. {figures}")
        files[link] = _side_by_side(case.photo, result.image)
        account = "\n".join(f"- {line.strip()}" for line in describe(result))
        entries[section].append(
            f"### {case.title}\n\n![Input and result]({link})\n\n{figures} The command says:\n\n{account}\n"
        )
    parts = [_INTRODUCTION]
    for section, meaning in _SECTIONS.items():
        parts += [f"## {section}\n\n{meaning}\n", *entries[section]] if entries[section] else []
    credits = "\n".join(f"| `{name}` | {credit} |" for name, credit in _PHOTOS.items())
    parts.append(f"## Photos\n\n| scikit-image's sample | Credit |\n|---|---|\n{credits}\n")
    for name, content in (files | {"gallery.md": "\n".join(parts)}).items():
        write_atomically(folder / name, content, overwrite=force)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path(__file__).parents[1] / "docs")
    parser.add_argument("--force", action="store_true", help="replace the page and its pictures")
    options = parser.parse_args()
    try:
        make_gallery(options.output, list(cases()), options.force)
    except FileExistsError as error:
        sys.exit(f"error: {error.filename}: already exists; add --force to replace it")


if __name__ == "__main__":
    main()
