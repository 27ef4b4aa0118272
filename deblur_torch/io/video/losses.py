"""What a written video lacks of its input, found by reading it again."""

from pathlib import Path
from typing import Any

from deblur_torch.io.video import colours
from deblur_torch.io.video.clip import PROGRESSIVE, Clip
from deblur_torch.io.video.library import is_cover, open_input, pyav

_SIDE_DATA = {
    "MASTERING_DISPLAY_METADATA": "HDR10 mastering display",
    "CONTENT_LIGHT_LEVEL": "HDR10 light levels",
    "DYNAMIC_HDR_PLUS": "HDR10+ data",
    "DYNAMIC_HDR_VIVID": "HDR Vivid data",
    "DOVI_RPU_BUFFER": "Dolby Vision data",
    "AMBIENT_VIEWING_ENVIRONMENT": "ambient viewing environment",
    "A53_CC": "closed captions",
    "SPHERICAL": "spherical projection",
    "STEREO3D": "stereo layout",
    "ICC_PROFILE": "colour profile",
}
_OF_THE_FILE = {"major_brand", "minor_version", "compatible_brands", "encoder", "software", "duration"}
"""Tags that describe the container, and not what it holds."""


def _tags(container: Any) -> dict[str, str]:
    """The file's keys, by their spelling in lower case. FFmpeg repeats some with a language's code."""
    keys = {key.lower(): key for key in container.metadata}
    return {
        low: key
        for low, key in keys.items()
        if low not in _OF_THE_FILE and low.rpartition("-")[0] not in keys
    }


def _carried(clip: Clip) -> list[str]:
    pixels, kinds = clip.first.format, {kind.name for kind in clip.first.side_data}
    with open_input(clip.path) as container:
        forced = pyav().stream.Disposition.forced
        present = {
            "transparency": colours.has_alpha(pixels),
            "interlace flag": clip.field_order != PROGRESSIVE,
            "colour tags": bool(clip.metadata.png_colour_chunks),
            "chapters": bool(container.chapters()),
            "cover picture": any(map(is_cover, container.streams)),
            "forced flags": any(forced in stream.disposition for stream in container.streams),
        }
    return [name for name, is_there in present.items() if is_there] + [
        name for kind, name in _SIDE_DATA.items() if kind in kinds
    ]


def losses(clip: Clip, target: Path) -> list[str]:
    """The name of each thing that ``target`` lacks. Raises if it is not whole."""
    written = Clip(target)
    kept = _carried(written)
    lost = [name for name in _carried(clip) if name not in kept]
    if (bits := colours.bits_of(clip.first.format)) > colours.bits_of(written.first.format):
        lost.append(f"{bits}-bit depth")
    with open_input(clip.path) as before, open_input(target) as after:
        keys = [key for low, key in _tags(before).items() if low not in _tags(after)]
    return lost + [f"metadata ({', '.join(keys)})"] * bool(keys)
