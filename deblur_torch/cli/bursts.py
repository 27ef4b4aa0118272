"""Which photos are one burst: taken by one camera within moments, and of the same view."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

import torch
from PIL import Image
from PIL.ExifTags import IFD, Base
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.io import Photo
from deblur_torch.ops import to_grey

_LONGEST_PAUSE = timedelta(seconds=2)
_SIDE, _LARGEST_SHIFT, _BACKGROUND = 48, 6, 9
_LEAST_LIKENESS = 0.6


@dataclass(frozen=True)
class Shot:
    """What is compared of a photo."""

    camera: str
    """Its make, model and serial number, and the picture's size."""
    time: datetime
    thumbnail: Tensor
    """(1, 1, 48, 48), without the slow changes of brightness that most views share."""


def shot_of(photo: Photo) -> Shot | None:
    """None for a stack or a video, and if the EXIF does not say when the photo was taken."""
    exif = Image.Exif()
    exif.load(photo.metadata.exif or b"")
    details = exif.get_ifd(IFD.Exif)
    taken, fraction = (
        str(details.get(tag, "")).strip("\0 ") for tag in (Base.DateTimeOriginal, Base.SubsecTimeOriginal)
    )
    try:
        time = datetime.strptime(f"{taken}.{fraction[:6] or 0}", "%Y:%m:%d %H:%M:%S.%f")
    except ValueError:
        return None
    camera = exif.get(Base.Make), exif.get(Base.Model), details.get(Base.BodySerialNumber), photo.image.shape
    small = F.adaptive_avg_pool2d(to_grey(photo.image), _SIDE)
    thumbnail = small - F.avg_pool2d(small, _BACKGROUND, 1, _BACKGROUND // 2, count_include_pad=False)
    return Shot(str(camera), time, thumbnail) if photo.metadata.frames == 1 else None


def likeness(first: Tensor, second: Tensor) -> float:
    """The highest normalised correlation of two thumbnails, over shifts of up to an eighth of their side."""
    middle = second[..., _LARGEST_SHIFT:-_LARGEST_SHIFT, _LARGEST_SHIFT:-_LARGEST_SHIFT]
    energy = F.conv2d(first.square(), torch.ones_like(middle)) * middle.square().sum()
    return float((F.conv2d(first, middle) / energy.clamp_min(1e-8).sqrt()).amax())


def find_bursts(shots: Mapping[Path, Shot | None]) -> list[list[Path]]:
    """Each photo in one burst, which may be of it alone.

    A photo follows the last one in time, but must be like the first, so that a slow pan is not one burst.
    """
    known = {path: shot for path, shot in shots.items() if shot}
    bursts: list[list[Path]] = []
    for path, shot in sorted(known.items(), key=lambda item: (item[1].camera, item[1].time)):
        first, last = (known[bursts[-1][end]] if bursts else None for end in (0, -1))
        is_next = last and shot.camera == last.camera and shot.time - last.time <= _LONGEST_PAUSE
        if first and is_next and likeness(first.thumbnail, shot.thumbnail) >= _LEAST_LIKENESS:
            bursts[-1].append(path)
        else:
            bursts.append([path])
    return bursts + [[path] for path in shots if path not in known]
