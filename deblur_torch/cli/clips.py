"""The frames of a video or an animation, restored shot by shot."""

from collections.abc import Callable, Generator
from contextlib import closing
from itertools import islice
from pathlib import Path

from deblur_torch.cli.inputs import is_video
from deblur_torch.io import Photo, read_frames
from deblur_torch.io.video import field_axis
from deblur_torch.pipelines.frames.default import Picture, restore_shot, shots_of
from deblur_torch.pipelines.frames.fields import both_fields, restore_interlaced
from deblur_torch.pipelines.frames.helping import Settings
from deblur_torch.pipelines.result import Restoration


def is_clip(source: Path, photo: Photo) -> bool:
    """Whether the file's pictures follow each other in time, as the planes of a stack need not."""
    return (photo.metadata.duration is not None and photo.metadata.frames > 1) or is_video(source)


def restore_clip(
    source: Path, prepare: Callable[[Photo], Picture], settings: Settings
) -> Generator[tuple[Restoration, int], None, None]:
    """Each frame's result with the number of its shot, from 1.

    The file is read twice at once: to the end of the current shot, and a few frames ahead of the result.
    """
    dim = field_axis(source) if is_video(source) else None
    with closing(read_frames(source)) as ahead, closing(read_frames(source)) as photos:
        frames = (prepare(photo)[0] for photo in ahead)
        shots = shots_of(frames if dim is None else (both_fields(frame, dim) for frame in frames), settings)
        for number, shot in enumerate(shots, 1):
            pictures = map(prepare, islice(photos, shot.length))
            if dim is None:
                results = restore_shot(pictures, shot.is_pan, settings)
            else:
                results = restore_interlaced(pictures, shot.is_pan, settings, dim)
            yield from ((result, number) for result in results)
