"""Restoring a sequence in a sliding window, and a burst into one photo."""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import TypeVar

from torch import Tensor

from deblur_torch.model import Deblurrer
from deblur_torch.ops.checks import as_mask, check_image, check_values, is_outermost
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.precision import full_precision
from deblur_torch.pipelines.automatic import Mode, check_gamma, check_mode
from deblur_torch.pipelines.controls import check_strength, protected_pixels, steered
from deblur_torch.pipelines.frames.helping import Frame, Settings
from deblur_torch.pipelines.frames.shots import Shot, find_shots, left_as_pan, shows_pan
from deblur_torch.pipelines.models import model_for
from deblur_torch.pipelines.result import Restoration

Item = TypeVar("Item")
Picture = tuple[Tensor, Tensor | None]
"""A (1, C, H, W) photo and its valid pixels, or None to find them."""


def with_nearest(items: Iterable[Item], count: int) -> Iterator[tuple[Item, list[Item]]]:
    """Each item with the ``count`` others that are nearest in the sequence. It holds no more than those."""
    window, at = deque[Item](), 0
    for item in items:
        if len(window) > count:
            window.popleft()
            at -= 1
        window.append(item)
        while len(window) > count and at <= count // 2:
            yield window[at], [other for index, other in enumerate(window) if index != at]
            at += 1
    for last in range(at, len(window)):
        yield window[last], [other for index, other in enumerate(window) if index != last]


def _voted(frames: Iterable[Frame], count: int) -> Iterator[Frame]:
    for frame, others in with_nearest(frames, min(count, 2)):
        frame.vote(others)
        yield frame


def _decided(settings: Settings) -> Settings:
    """For a shot that is no pan, so that none of its frames is left as one."""
    return replace(settings, mode="scene") if settings.leaves_pans else settings


def shots_of(frames: Iterable[Tensor], settings: Settings) -> Iterator[Shot]:
    """As ``find_shots``, which looks for pans only if they are to be left."""
    return find_shots(frames, settings.model if settings.leaves_pans else None)


def restore_shot(pictures: Iterable[Picture], is_pan: bool, settings: Settings) -> Iterator[Restoration]:
    """Each frame's result in turn. It reads at most ``neighbours + 3`` frames ahead."""
    if is_pan:
        yield from (left_as_pan(settings.model, *picture) for picture in pictures)
        return
    count, settings = settings.neighbours, _decided(settings)
    frames = (Frame(number, *picture, settings) for number, picture in enumerate(pictures))
    for frame, others in with_nearest(_voted(frames, count), count):
        yield frame.helped_by(others)


def restore_burst(pictures: Sequence[Picture], settings: Settings) -> Restoration:
    """The first of some photos of one view, in any order of time, restored with the help of the others."""
    if settings.leaves_pans and shows_pan(settings.model, [photo for photo, _ in pictures]):
        return left_as_pan(settings.model, *pictures[0])
    first, *others = (Frame(number, *picture, _decided(settings)) for number, picture in enumerate(pictures))
    return first.helped_by(others)


@full_precision
def restore_frames(
    frames: Tensor,
    mode: Mode = "auto",
    *,
    neighbours: int = 4,
    model: Deblurrer | None = None,
    gamma: float | None = None,
    valid: Tensor | None = None,
    strength: float = 1.0,
    protect: Tensor | None = None,
    callback: Callback | None = None,
) -> Restoration:
    """Restore the frames of a clip or a burst, each with the help of the others.

    Each is restored as by ``restore``. The model's judge then gets more candidates: the aligned neighbours'
    restorations, the frame undone along its optical flow, and their fusion by frequency. No frame
    helps another across a cut.
    Gradients reach the frames and a given model, and stop at the flow.

    Args:
        frames: (T, C, H, W) in [0, 1], in order of time.
        mode: as for ``restore``. ``"auto"`` decides once for each shot whether it is a pan.
        neighbours: how many of the nearest frames help each. 0 restores each alone.
        model: a ``Deblurrer`` in place of the shipped one.
        gamma: as for ``restore``.
        valid: (H, W) or (T, 1, H, W), as for ``restore``.
        strength: from 0 to 1, the share of the change that is made.
        protect: (H, W) or (T, 1, H, W): 1 at pixels that come back bit for bit.
        callback: is called with an ``Iteration`` after each step of the solvers.

    Returns:
        All frames, each in its own geometry, and what was found in them.

    Examples:
        >>> import torch
        >>> import deblur_torch as dt
        >>> dt.restore_frames(torch.zeros(3, 1, 48, 48)).scenes
        ['sharp', 'sharp', 'sharp']
    """
    check_mode(mode)
    check_gamma(gamma)
    check_strength(strength)
    check_image(frames, "frames")
    if is_outermost(frames):
        check_values(frames)
    if not (isinstance(neighbours, int) and neighbours >= 0):
        raise ValueError(f"neighbours must be a whole number of 0 or more, got {neighbours!r}")
    protected, photos = protected_pixels(frames, protect), frames.split(1)
    valids = [None] * len(frames) if valid is None else as_mask(valid, frames, "valid").split(1)
    settings = Settings(model_for(frames, model), mode, neighbours, gamma, callback=callback)
    pictures = zip(photos, valids, strict=True)
    results = [
        result
        for shot in shots_of(photos, settings)
        for result in restore_shot(islice(pictures, shot.length), shot.is_pan, settings)
    ]
    return steered(frames, Restoration.joined(results), strength, protected)
