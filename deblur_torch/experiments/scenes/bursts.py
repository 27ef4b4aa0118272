"""Blurred sequences with exact truth: hand-held bursts of a photo, and long exposures of video frames."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice, pairwise
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import simulate_camera
from deblur_torch.degradation.kernels import shake_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset, Entry
from deblur_torch.experiments.datasets.layout import files_by_name
from deblur_torch.experiments.scenes.clips import Clip, optical_flow
from deblur_torch.io import read_frames
from deblur_torch.io.formats import VIDEO
from deblur_torch.model.frames.likeness import SAME_VIEW, likeness, thumbnail
from deblur_torch.ops import convolve, resize, to_linear
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.pyramid import rescale

_MARGIN = 24
"""Pixels round a burst's frames that the shake may bring into view."""
_SHIFT, _ROLL = 4.0, 0.4
"""The deviations of the camera's pose between frames, in pixels and degrees."""
_LONGEST_EXPOSURE, _INSTANTS, _BORDER, _WIDEST = 2.0, 33, 12, 1000


def _poses(rng: RandomSource, count: int) -> Tensor:
    """(T, 3, 3): from a frame's pixels to the photo's, both counted from the centre."""
    poses = []
    for _ in range(count):
        roll, x, y = math.radians(rng.gauss(0, _ROLL)), rng.gauss(0, _SHIFT), rng.gauss(0, _SHIFT)
        poses.append([[math.cos(roll), -math.sin(roll), x], [math.sin(roll), math.cos(roll), y], [0, 0, 1]])
    return torch.tensor(poses)


def _mapped(poses: Tensor, height: int, width: int) -> Tensor:
    """(T, H, W, 2): where each pose takes each pixel."""
    y, x = torch.meshgrid(*(torch.arange(side) - (side - 1) / 2 for side in (height, width)), indexing="ij")
    return torch.einsum("tij,hwj->thwi", poses[:, :2], torch.stack([x, y, torch.ones_like(x)], -1))


def hand_held_burst(
    photo: Tensor, rng: RandomSource, frames: int, size: Sequence[int], lengths: Sequence[int], noise: float
) -> dict[str, Tensor]:
    """``blurred`` and ``sharp``, (T, C, H, W), and the ``flow`` from each frame to the next."""
    photo_size = torch.tensor([photo.shape[3], photo.shape[2]])
    height, width = (min(side, room - 2 * _MARGIN) for side, room in zip(size, photo.shape[2:], strict=True))
    if min(height, width) < max(lengths):
        raise ValueError(f"a photo of {photo.shape[3]}x{photo.shape[2]} pixels is too small for this burst")
    poses = _poses(rng, frames)
    grid = 2 * _mapped(poses, height + 2 * _MARGIN, width + 2 * _MARGIN) / photo_size
    sharp = F.grid_sample(photo.expand(frames, -1, -1, -1), grid, "bicubic", "reflection", False).clamp(0, 1)
    kernels = [shake_kernel(rng.randint(*lengths) | 1, 1, rng.generator) for _ in range(frames)]
    light = torch.cat([convolve(*pair) for pair in zip(to_linear(sharp).split(1), kernels, strict=True)])
    blurred = simulate_camera(light.relu(), noise=noise, generator=rng.generator)
    steps = torch.linalg.solve(poses[1:], poses[:-1]) - torch.eye(3)
    inner = [-_MARGIN] * 4
    flow = _mapped(steps, height, width).permute(0, 3, 1, 2)
    return {"blurred": F.pad(blurred, inner), "sharp": F.pad(sharp, inner), "flow": flow}


def exposed_clip(
    sharp: Tensor, rng: RandomSource, length: float, step: int, noise: float
) -> dict[str, Tensor]:
    """Every ``step``-th of (N, 3, H, W) frames but the first and last, all exposed equally long."""
    middles = range(1, len(sharp) - 1, step)
    clips = [Clip.of(sharp[[at - 1]], sharp[[at]], sharp[[at + 1]], still_camera=False) for at in middles]
    exposure = min(_LONGEST_EXPOSURE, step, *(clip.exposure_for(length) for clip in clips))
    means = torch.cat([clip.expose(exposure, _INSTANTS, GAMMA) for clip in clips])
    blurred = simulate_camera(means, gamma=1, noise=noise, generator=rng.generator)
    truth = [clip.frame for clip in clips]
    flow = torch.cat([optical_flow(*pair) for pair in pairwise(truth)])
    parts = {"blurred": blurred, "sharp": torch.cat(truth), "flow": flow}
    return {role: F.pad(part, [-_BORDER] * 4) for role, part in parts.items()}


def _seeded(make: Callable[[RandomSource], dict[str, Tensor]], seed: str) -> dict[str, Tensor]:
    return {role: frames[None] for role, frames in make(RandomSource(seed)).items()}


def hand_held(
    photos: Dataset,
    frames: int = 5,
    size: Sequence[int] = (256, 352),
    lengths: Sequence[int] = (7, 21),
    noise: float = 0.01,
    seed: int = 0,
) -> Dataset:
    """A burst of each sharp photo. Every frame has its own shift, roll and shake, in linear light.

    Args:
        photos: samples with ``sharp``, of which the middle is taken.
        frames: how many a burst has.
        size: their greatest height and width.
        lengths: the least and the greatest side of a shake's kernel, which is centred on its mass.
        noise: the deviation of the Gaussian noise, before rounding to 8 bits.
        seed: of the draws.

    Returns:
        Samples of ``blurred`` and ``sharp``, (1, T, C, H, W), and the exact ``flow`` to each next frame.
    """
    if frames < 2:
        raise ValueError(f"data.frames must be at least 2, got {frames}")

    def burst(entry: Entry, rng: RandomSource) -> dict[str, Tensor]:
        return hand_held_burst(entry.load()["sharp"], rng, frames, size, lengths, noise)

    return Dataset(
        [replace(x, read=partial(_seeded, partial(burst, x), f"{seed}-{x.name}")) for x in photos.entries]
    )


def _liveliest(path: Path, part: int, parts: int, count: int, size: Sequence[int]) -> Tensor:
    """In a part of a video, the ``count`` frames without a cut that change most, and the crop that does."""
    small = torch.cat([thumbnail(photo.image) for photo in read_frames(path)])
    changes = small.diff(dim=0).abs()
    starts = range(part * len(small) // parts, (part + 1) * len(small) // parts - count + 1)
    for start in sorted(starts, key=lambda at: -float(changes[at : at + count - 1].mean((1, 2, 3)).amin())):
        if likeness(small[start : start + count - 1], small[start + 1 : start + count]).amin() >= SAME_VIEW:
            break
    else:
        raise ValueError(f"{path}: part {part + 1} of {parts} has no {count} frames without a cut")
    frames = torch.cat([photo.image for photo in islice(read_frames(path), start, start + count)])
    while frames.shape[3] > _WIDEST:
        frames = rescale(frames, 0.5)
    busy = resize(changes[start : start + count - 1].mean(0, keepdim=True), frames.shape)
    for dim, wanted in zip((2, 3), size, strict=True):
        side = min(wanted + 2 * _BORDER, frames.shape[dim])
        frames = frames.narrow(dim, int(busy.sum(5 - dim).flatten().unfold(0, side, 1).sum(1).argmax()), side)
    return frames.expand(-1, 3, -1, -1)


def exposed_videos(
    folder: str | Path,
    runs: int = 2,
    frames: int = 5,
    step: int = 2,
    size: Sequence[int] = (256, 352),
    length: float = 20.0,
    noise: float = 0.004,
    seed: int = 0,
) -> Dataset:
    """Runs of frames with real motion and a simulated exposure, as in ``experiment=make_pairs``.

    Args:
        folder: holds videos. Their frames are halved until they are at most 1000 pixels wide.
        runs: each video is cut into this many parts, and each part gives the run that moves most.
        frames: how many a run has.
        step: one in this many of the video's frames is taken. The exposure is no longer than that interval.
        size: the greatest height and width of the crop.
        length: the streak of the fastest hundredth of the pixels, if the exposure allows it.
        noise: the deviation of the Gaussian noise, before rounding to 8 bits.
        seed: of the noise.

    Returns:
        Samples as from ``hand_held``. ``flow`` is measured on the sharp frames.
    """
    if min(runs, frames - 1, step) < 1:
        raise ValueError("data.runs and data.step must be at least 1, and data.frames at least 2")
    videos = files_by_name(Path(folder).expanduser(), VIDEO.suffixes)
    if not videos:
        raise FileNotFoundError(f"{folder}: holds no videos; set data.folder")

    def run(path: Path, part: int, rng: RandomSource) -> dict[str, Tensor]:
        sharp = _liveliest(path, part, runs, (frames - 1) * step + 3, size)
        return exposed_clip(sharp, rng, length, step, noise)

    return Dataset(
        [
            Entry(f"{name}-{part + 1}", partial(_seeded, partial(run, path, part), f"{seed}-{name}-{part}"))
            for name, path in videos.items()
            for part in range(runs)
        ]
    )
