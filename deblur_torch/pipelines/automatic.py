"""The model as a pipeline: modes and masks become priors, and its outcome is put into words."""

import math
from collections.abc import Callable
from typing import Literal, cast, get_args

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve
from deblur_torch.degradation.fields import BlurField
from deblur_torch.model import Deblurrer, Hints, Proposer
from deblur_torch.ops.checks import as_mask, image_operator
from deblur_torch.ops.iteration import Callback
from deblur_torch.pipelines.findings import findings_of
from deblur_torch.pipelines.known import restore_known
from deblur_torch.pipelines.large import restore_large
from deblur_torch.pipelines.models import model_for
from deblur_torch.pipelines.result import Restoration

Mode = Literal["auto", "object", "camera", "scene", "focus"]

_PRIORS: dict[str, dict[str, float]] = {
    "auto": {},
    "scene": {},
    "focus": {"defocus": 1},
    "object": {"field": 1, "objects": 1, "frame": 0, "defocus": 0, "soft": 0},
    "camera": {"field": 0, "objects": 0, "frame": 1},
}
_WHOLE_MASK = 0.98
"""A mask over this share of the frame marks the whole frame."""


def check_mode(mode: str) -> None:
    if mode not in get_args(Mode):
        raise ValueError(f"unknown mode {mode!r}; choose {', '.join(get_args(Mode))}")


def check_gamma(gamma: float | None) -> None:
    if gamma is not None and not gamma > 0:
        raise ValueError(f"gamma must be positive, or None to choose it, got {gamma}")


def _mode_for(mode: Mode, mask: Tensor | None) -> Mode:
    if mask is None or mode in ("object", "camera", "focus"):
        return mode
    return "object" if mask.mean() <= _WHOLE_MASK else "camera" if mode == "auto" else mode


def _by_parts(
    restore: Callable[[Tensor, Tensor | None, Tensor | None], Restoration],
    image: Tensor,
    mask: Tensor | None,
    valid: Tensor | None,
    model: Deblurrer,
) -> Restoration:
    """A GPU takes a batch at once. On a CPU that gains nothing, and a photo alone skips more work."""
    is_together = not image.is_cpu and mask is None and model.working_scale(image) == 1
    parts = image.split(len(image) if is_together else 1)
    masks, valids = (
        [None] * len(parts) if planes is None else as_mask(planes, image, name).chunk(len(parts))
        for planes, name in ((mask, "mask"), (valid, "valid"))
    )
    return Restoration.joined([restore(*given) for given in zip(parts, masks, valids, strict=True)])


@image_operator
def restore_automatic(
    image: Tensor,
    mask: Tensor | None = None,
    kernel: Tensor | None = None,
    *,
    mode: Mode = "auto",
    model: Deblurrer | None = None,
    valid: Tensor | None = None,
    gamma: float | None = None,
    deconvolver: Callable[..., Tensor] = deconvolve,
    callback: Callback | None = None,
) -> Restoration:
    """``restore`` for ordinary photos, and what ``pipeline=default`` runs.

    Gradients reach the image, a given kernel and a given model.

    Args:
        image: (B, C, H, W) in [0, 1], gamma-encoded.
        mask: (B, 1, H, W) or (H, W): roughly where the objects are.
        kernel: (B, 1, h, w) or (h, w): how they, or the whole frame, moved. It is applied without the judge.
        mode: as for ``restore``.
        model: None takes the shipped one. Another is moved to the image's device and dtype.
        valid: (B, 1, H, W) or (H, W): the pixels that show the scene. None takes ``find_valid_pixels``.
        gamma: the blur is undone on the values to this power. None finds out from the edges.
        deconvolver: undoes a given kernel over the whole frame.
        callback: is called with an ``Iteration`` after each step of the solvers.

    Returns:
        The restored photos, with what was found in them.
    """
    check_mode(mode)
    check_gamma(gamma)
    deblurrer = model_for(image, model)

    def hints_for(marked: Tensor | None) -> Hints:
        own = _mode_for(mode, marked)
        return Hints(tuple(_PRIORS[own].items()), marked, gamma, own == "auto", callback)

    if kernel is not None:
        return restore_known(deblurrer, image, mask, kernel, valid, hints_for, deconvolver)
    return _by_parts(
        lambda photos, marked, inside: restore_large(deblurrer, photos, inside, hints_for(marked)),
        *(image, mask, valid, deblurrer),
    )


@image_operator
def restore_fast(
    image: Tensor,
    mask: Tensor | None = None,
    *,
    mode: Mode = "auto",
    model: Deblurrer | None = None,
    valid: Tensor | None = None,
    gamma: float | None = None,
    scale: float = 0.5,
    least_pixels: int = 130_000,
    callback: Callback | None = None,
) -> Restoration:
    """The model on a smaller copy, with fewer candidates: what ``restore(preset="fast")`` runs.

    Those are the blur field, or in the mode ``camera`` the frame's kernel, and the refocused photo. So a
    shake along a curved path and night scenes gain little in the other modes.

    Args:
        image: (B, C, H, W) in [0, 1], gamma-encoded.
        mask: (B, 1, H, W) or (H, W): only this part may change.
        mode: as for ``restore``.
        model: None takes the shipped one.
        valid: (B, 1, H, W) or (H, W): the pixels that show the scene. None takes ``find_valid_pixels``.
        gamma: the blur is undone on the values to this power. None finds out from the edges.
        scale: the size of the copy that is worked on.
        least_pixels: a small photo is not shrunk to fewer pixels than this, since its streaks are short.
        callback: is called with an ``Iteration`` after each step of the solvers.

    Returns:
        The restored photos, with what was found in them.
    """
    check_mode(mode)
    check_gamma(gamma)
    if not 0 < scale <= 1:
        raise ValueError(f"scale must lie in (0, 1], got {scale}")
    scale = min(max(scale, math.sqrt(least_pixels / image.shape[-2:].numel())), 1)
    deblurrer = model_for(image, model)

    def restore(photos: Tensor, marked: Tensor | None, inside: Tensor | None) -> Restoration:
        own = _mode_for(mode, marked)
        priors = _PRIORS[own] | {"objects": 0, "soft": 0, "frame": float(own == "camera")}
        if marked is not None:
            inside = marked * (deblurrer.analyser.validity(photos) if inside is None else inside)
        hints = Hints(tuple(priors.items()), None, gamma, own == "auto", callback)
        return findings_of(deblurrer.run(photos, inside, hints, scale))

    return _by_parts(restore, image, mask, valid, deblurrer)


@image_operator
def undo_blur_field(
    image: Tensor, *, scale: float = 1.0, callback: Callback | None = None
) -> tuple[Tensor, Tensor, BlurField]:
    """Estimate each photo's blur field, undo it, and keep the result as far as the judge trusts it.

    It is the shipped model with the field as its only candidate. Gradients reach the image.

    Args:
        image: (B, C, H, W) in [0, 1], gamma-encoded.
        scale: the work is done on a copy of at most this size, whose change is enlarged.
        callback: is called after each of the solver's tiles.

    Returns:
        The restored (B, C, H, W) photos, the (B, 1, H, W) confidence, and the field in the copy's pixels.
    """
    if not 0 < scale <= 1:
        raise ValueError(f"scale must lie in (0, 1], got {scale}")
    shipped, hints = model_for(image, None), Hints((("field", 1),), callback=callback)
    model = Deblurrer(shipped.analyser, {"field": cast(Proposer, shipped.candidates["field"])}, shipped.judge)
    outcome = model.run(image, torch.ones_like(image[:, :1]), hints, scale)
    return outcome.image, outcome.confidence, outcome.analysis.field
