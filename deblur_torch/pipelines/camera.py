"""Restoration of a photo that one blur covers: camera shake, defocus, or a kernel that the user knows."""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve
from deblur_torch.estimation import estimate_kernel
from deblur_torch.estimation.gamma import gamma_for
from deblur_torch.estimation.support import centre_and_trim
from deblur_torch.model import Analysis, FrameCandidate
from deblur_torch.model.candidates.frame.estimator import FrameBlur
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.ops import Callback, to_linear
from deblur_torch.ops.checks import as_blur_kernel, image_operator
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.automatic import check_gamma, restore_automatic
from deblur_torch.pipelines.known import over_the_frame
from deblur_torch.pipelines.models import model_for, with_candidates
from deblur_torch.pipelines.result import Restoration
from deblur_torch.pipelines.valid import restore_each

_WORKING_SIDE = 1600
"""The longest side of the copy in which a kernel is estimated and applied without the judge."""


def _estimated(estimator: Callable[..., Tensor], image: Tensor, area: Tensor | None, gamma: float) -> Tensor:
    """One photo's kernel. It is centred, so that the restoration stays in place."""
    kernel = as_blur_kernel(estimator(to_linear(image, gamma), mask=area), image)
    return centre_and_trim(kernel, min(image.shape[-2:]))


def _as_frame_blur(estimator: Callable[..., Tensor], analysis: Analysis, views: Views) -> FrameBlur:
    image, hints = analysis.image.detach(), analysis.hints
    area = analysis.valid if hints.mask is None else analysis.valid * hints.mask
    kernel = _estimated(estimator, image, area, hints.gamma or 1)
    gamma = hints.gamma or gamma_for(image, area, kernel)
    return FrameBlur.of(kernel, image.new_full((1,), gamma))


@image_operator
def restore_camera(
    image: Tensor,
    mask: Tensor | None = None,
    kernel: Tensor | None = None,
    *,
    kernel_estimator: Callable[..., Tensor] | None = None,
    deconvolver: Callable[..., Tensor] = deconvolve,
    gamma: float | None = None,
    cautious: bool = True,
    valid: Tensor | None = None,
    callback: Callback | None = None,
) -> Restoration:
    """Undo one blur over each whole photo, or inside ``mask``, leaving the rest as it is.

    By default this is ``restore(mode="camera")``. Gradients reach the image and a given kernel.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (B, 1, H, W) or (H, W): the part to measure and restore.
        kernel: (B, 1, h, w) or (h, w). If given, it is always applied.
        kernel_estimator: finds the kernel. None takes the model's search, or ``estimate_kernel`` unless
            ``cautious``.
        deconvolver: undoes it.
        gamma: the blur is undone on the values to this power. None takes 2.2 if the edges show that light
            was mixed before the camera's gamma, else 1.
        cautious: if true, the judge fuses several restorations with the input, so a sharp photo, or a part
            that no kernel improves, comes back unchanged. If false, only ``kernel_estimator`` and
            ``deconvolver`` run, and their result is returned.
        valid: (B, 1, H, W) or (H, W): the pixels that show the scene. None takes ``find_valid_pixels``.
        callback: is called with an ``Iteration`` after each step of the estimator and the deconvolver.

    Returns:
        The restored photos, with one region each.
    """
    check_gamma(gamma)
    told: dict[str, Any] = {} if callback is None else {"callback": callback}
    estimator = partial(kernel_estimator or estimate_kernel, **told)

    def applied(
        photo: Tensor, marked: Tensor | None, given: Tensor | None, inside: Tensor | None
    ) -> Restoration:
        undo = partial(
            over_the_frame, photo, marked, valid=inside, gamma=gamma, deconvolver=partial(deconvolver, **told)
        )
        if given is not None:
            return undo(given)
        scale, area = min(1, _WORKING_SIDE / max(photo.shape[-2:])), torch.ones_like(photo[:, :1])
        for planes in (marked, inside):
            area = area if planes is None else area * planes
        found = _estimated(estimator, rescale(photo, scale), rescale(area, scale), gamma or 1)
        return undo(found, scale=scale, reason="the kernel was estimated")

    if kernel is not None or not cautious:
        return restore_each(applied, image, mask, kernel, valid)
    model = model_for(image, None)
    if kernel_estimator is not None or deconvolver is not deconvolve:
        frame = FrameCandidate(kernel_estimator and partial(_as_frame_blur, estimator), deconvolver)
        model = with_candidates(model, image, frame=frame)
    restore = partial(restore_automatic, mode="camera", model=model, gamma=gamma, callback=callback)
    if kernel_estimator is None:
        return restore(image, mask, valid=valid)
    return restore_each(
        lambda photo, marked, _, inside: restore(photo, marked, valid=inside), image, mask, None, valid
    )
