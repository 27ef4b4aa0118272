"""One call from a blurred photo to a restored one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from torch import Tensor

from deblur_torch import deconvolution
from deblur_torch.deconvolution.scale import solve_levelled
from deblur_torch.estimation import estimate_kernel_thesis
from deblur_torch.io import Photo
from deblur_torch.ops.checks import (
    as_blur_kernel,
    as_mask,
    check_image,
    check_values,
    image_operator,
    is_colour_kernel,
    is_outermost,
    own_part,
)
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.levels import Levels, looks_measured
from deblur_torch.ops.precision import full_precision
from deblur_torch.pipelines.automatic import Mode, check_mode, restore_automatic
from deblur_torch.pipelines.camera import restore_camera
from deblur_torch.pipelines.measured import (
    channel_by_channel,
    on_encoded_values,
    shared_gamma,
    unclipped,
    whole_frame,
)
from deblur_torch.pipelines.objects.layers import ObjectStages
from deblur_torch.pipelines.result import Restoration
from deblur_torch.pipelines.thesis import restore_thesis

Method = str | Callable[..., Restoration]


@dataclass(frozen=True)
class _Settings:
    mode: Mode
    method: Method
    gamma: float | None
    callback: Callback | None

    @property
    def deconvolver(self) -> Callable[..., Tensor]:
        return deconvolution.METHODS[self.method if isinstance(self.method, str) else "default"]


@image_operator
def _run(image: Tensor, mask: Tensor | None, kernel: Tensor | None, settings: _Settings) -> Restoration:
    mode, method, callback = settings.mode, settings.method, settings.callback
    if not isinstance(method, str):
        return method(image, mask, callback=callback)
    automatic = partial(restore_automatic, mode=mode, gamma=settings.gamma, callback=callback)
    if method == "default":
        return automatic(image, mask, kernel)
    camera = partial(restore_camera, deconvolver=settings.deconvolver, saturated_deconvolver=None)
    if method != "thesis":
        stages = ObjectStages(deconvolver=settings.deconvolver)
        return automatic(image, mask, kernel, stages=stages, camera=camera, field_solver=None)
    if mode != "camera":
        return restore_thesis(image, mask, kernel, callback=callback)
    published = partial(camera, kernel_estimator=estimate_kernel_thesis, cautious=False)
    return published(image, mask, kernel, gamma=settings.gamma or 1, callback=callback)


@full_precision
def _restore_one(
    image: Tensor, mask: Tensor | None, kernel: Tensor | None, settings: _Settings, measured: bool
) -> Restoration:
    if kernel is not None and is_colour_kernel(kernel, image):
        if settings.gamma is None and not measured and settings.method != "thesis":
            settings = replace(settings, gamma=shared_gamma(image, kernel))
        if mask is None and settings.mode == "object":
            mask = _restore_one(image, None, kernel.mean(1, keepdim=True), settings, measured).mask
        # A kernel that differs between colours comes from the optics, so it covers the frame.
        shared = replace(settings, mode="camera") if mask is None else settings
        return channel_by_channel(
            image, kernel, lambda grey, own: _restore_one(grey, mask, own, shared, measured)
        )
    if not measured:
        return _run(image, mask, kernel, settings)
    kernel = None if kernel is None else as_blur_kernel(kernel, image)
    levels = Levels.of(image, None if kernel is None else kernel[0, 0], linear=settings.gamma == 1)
    # Stars and beads are linear light, and so are the counts that Richardson-Lucy models.
    is_linear = settings.gamma is None and (levels.is_pointlike or settings.method == "richardson_lucy")
    settings = replace(settings, gamma=1 if is_linear else settings.gamma)
    solve = partial(solve_levelled, levels.image, levels, settings.deconvolver)
    if kernel is not None and settings.gamma == 1 and mask is None and settings.mode != "object":
        result = whole_frame(solve(kernel, callback=settings.callback), kernel)
    else:
        result = unclipped(_run(levels.image, mask, kernel, settings), solve)
    return replace(result, image=levels.undo(result.image))


def restore(
    image: Tensor,
    mode: Mode = "auto",
    mask: Tensor | None = None,
    kernel: Tensor | None = None,
    *,
    method: Method = "default",
    gamma: float | None = None,
    measured: bool | None = None,
    callback: Callback | None = None,
) -> Restoration:
    """Find what moved in each photo, work out how, and restore it.

    A region that does not come out better is left as it was, and its ``reason`` says why; a given kernel is
    always applied. Pixels outside the result's mask come back bit for bit.

    Args:
        image: (B, C, H, W) in [0, 1], or on any scale if ``measured``.
        mode: ``"object"`` if something moved in a still scene, and ``"camera"`` if the whole frame has one
            blur. ``"scene"`` undoes all motion, a pan's streaks too; ``"auto"`` does the same, but leaves a
            plain panning shot.
        mask: (H, W) or (B, 1, H, W): where the blur is. It may be rough.
        kernel: (h, w) or (B, 1, h, w), if the blur is known; or (B, 3, h, w), one for each channel.
        method: ``"default"``; ``"thesis"`` for the published pipeline; another name in
            ``deconvolution.METHODS`` for the default pipeline with that final deconvolution; or a network
            from ``load_pipeline``, which takes no mode or kernel.
        gamma: the blur is undone on the values to this power, so 1 says that they are linear light. None
            finds out from the edges.
        measured: True for an instrument's data: any scale and offset give the same result, hot pixels are
            left out, ``gamma`` is 1 unless given, and the result is not clipped. False takes the values as
            they are. None rescales an image that has more than 8 bits and uses under 0.3 of the range, and
            then clips its result only at black.
        callback: hears of each step of the solvers.

    Returns:
        The restored photos in the units of the input, and what was found in them.
    """
    check_mode(mode)
    if isinstance(method, str) and method not in deconvolution.METHODS:
        raise ValueError(f"unknown method {method!r}; choose {', '.join(deconvolution.METHODS)}")
    if not isinstance(method, str) and (kernel is not None or mode != "auto"):
        raise ValueError("a network takes no kernel and no mode")
    if gamma is not None and not gamma > 0:
        raise ValueError(f"gamma must be positive, or None to choose it, got {gamma}")
    check_image(image)
    settings = _Settings(mode, method, 1 if measured and gamma is None else gamma, callback)
    photos = image.split(1)
    is_open = measured is None and is_outermost(image)
    if is_outermost(image):
        check_values(image, any_scale=bool(measured))
    flags = [looks_measured(photo) if is_open else bool(measured) for photo in photos]
    if not (any(flags) or is_colour_kernel(kernel, image)):
        return _run(image, mask, kernel, settings)
    mask, results = None if mask is None else as_mask(mask, image), []
    for index, (photo, flag) in enumerate(zip(photos, flags, strict=True)):
        result = _restore_one(
            photo, own_part(mask, index, len(image)), own_part(kernel, index, len(image)), settings, flag
        )
        floor = photo.detach().amin().clamp(max=0)
        results.append(result if measured else replace(result, image=result.image.clamp_min(floor)))
    return Restoration.joined(results)


def restore_photo(photo: Photo, **options: Any) -> Restoration:
    """``restore`` as the command runs it: what the file says decides ``measured`` and ``gamma``.

    Floats and FITS are measured data, and so is any file of over 8 bits under Richardson-Lucy, whose model
    is counts. A camera raw file is a photo in linear light.

    Args:
        photo: from ``read_photo`` or ``read_frames``.
        options: the other arguments of ``restore``.

    Returns:
        A result whose ``image`` can take the place of ``photo.image``.
    """
    metadata = photo.metadata
    is_counted = metadata.bit_depth > 8 and options.get("method") == "richardson_lucy"
    if metadata.bit_depth == 32 or is_counted:
        options.setdefault("measured", True)
    elif metadata.is_raw and options.get("gamma") in (None, 1):
        options.update(gamma=GAMMA, measured=False)
        return on_encoded_values(photo.image, partial(restore, **options))
    return restore(photo.image, **options)
