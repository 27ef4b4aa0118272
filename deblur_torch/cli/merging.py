"""``restore --burst``: several photos of one view, made into one."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.cli.origins import Origin, digest
from deblur_torch.io import Photo, read_photo
from deblur_torch.metrics import blur_score
from deblur_torch.model.frames.likeness import SAME_VIEW, likeness, thumbnail
from deblur_torch.ops import to_encoded
from deblur_torch.pipelines.frames.default import Picture, restore_burst
from deblur_torch.pipelines.frames.helping import Settings
from deblur_torch.pipelines.measured import on_encoded_values
from deblur_torch.pipelines.result import Restoration

_MOST_PHOTOS = 7
"""Each costs a restoration, and further ones add little."""


class _Glance(NamedTuple):
    kind: str
    """What the photos must share, in words."""
    thumbnail: Tensor
    blur: float


def _encoded(photo: Photo) -> Photo:
    return replace(photo, image=to_encoded(photo.image)) if photo.metadata.is_raw else photo


def _glance(path: Path, device: torch.device) -> _Glance:
    photo = _encoded(read_photo(path))
    if photo.metadata.frames > 1:
        raise ValueError(f"{path}: holds {photo.metadata.frames} pictures, but --burst takes single photos")
    if photo.metadata.bit_depth == 32:
        raise ValueError(f"{path}: holds measured data, but --burst takes photos")
    image, (_, channels, height, width) = photo.image.to(device), photo.image.shape
    kind = f"a {'raw' if photo.metadata.is_raw else 'colour' if channels == 3 else 'grey'} photo"
    return _Glance(f"{kind} of size {width}x{height}", thumbnail(image), float(blur_score(image)))


def _check_alike(glances: dict[Path, _Glance]) -> None:
    """Refuse by name the photos that differ from most others, or among two the second."""
    usual = Counter(glance.kind for glance in glances.values()).most_common(1)[0][0]
    like = next(path for path, glance in glances.items() if glance.kind == usual)
    if odd := [f"{path}: is {glance.kind}" for path, glance in glances.items() if glance.kind != usual]:
        raise ValueError(f"{'; '.join(odd)}, so it does not fit the burst: {like.name} is {usual}")
    small = torch.cat([glance.thumbnail for glance in glances.values()])
    scores = torch.stack([likeness(one.expand_as(small), small) for one in small.split(1)])
    is_alike = torch.maximum(scores, scores.T) >= SAME_VIEW
    typical = int(is_alike.sum(1).argmax())
    if odd := [str(path) for path, fits in zip(glances, is_alike[typical], strict=True) if not fits]:
        name = list(glances)[typical].name
        raise ValueError(f"{', '.join(odd)}: does not fit the burst: it shows another view than {name}")


class Burst:
    """Photos that were checked to be of one size and view.

    Attributes:
        sharpest: the one whose geometry and metadata the result has.
        digest: of the names and bytes of all.
    """

    def __init__(self, paths: Sequence[Path], device: torch.device) -> None:
        if len(paths) < 2:
            raise ValueError("--burst needs two or more photos")
        glances = {path: _glance(path, device) for path in paths}
        _check_alike(glances)
        self.sharpest, *self._others = sorted(paths, key=lambda path: glances[path].blur)[:_MOST_PHOTOS]
        self.digest, self._count = digest(sorted(Origin(path, "").contents for path in paths)), len(paths)

    def restore(
        self, photo: Photo, prepare: Callable[[Photo], Picture], settings: Settings
    ) -> tuple[Restoration, list[str]]:
        """The result for the sharpest, which is ``photo``, and a line that names the others."""
        others = [prepare(_encoded(read_photo(path))) for path in self._others]

        def merged(image: Tensor) -> Restoration:
            own = prepare(replace(photo, image=image))
            return restore_burst([own, *others], replace(settings, measured=False))

        result = on_encoded_values(photo.image, merged) if photo.metadata.is_raw else merged(photo.image)
        names = ", ".join(path.name for path in self._others)
        return result, [f"  the sharpest of a burst of {self._count}, with the help of {names}"]
