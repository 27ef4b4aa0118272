"""One call from a blurred photo to a restored one."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

from torch import Tensor

from deblur_torch import deconvolution
from deblur_torch.deconvolution.scale import solve_levelled
from deblur_torch.estimation import estimate_kernel_thesis
from deblur_torch.io import Photo
from deblur_torch.model import Deblurrer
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
from deblur_torch.pipelines.automatic import Mode, check_gamma, check_mode, restore_automatic, restore_fast
from deblur_torch.pipelines.camera import restore_camera
from deblur_torch.pipelines.controls import check_strength, protected_pixels, steered
from deblur_torch.pipelines.measured import (
    channel_by_channel,
    on_encoded_values,
    shared_gamma,
    unclipped,
    whole_frame,
)
from deblur_torch.pipelines.models import model_for, with_deconvolver
from deblur_torch.pipelines.result import Restoration
from deblur_torch.pipelines.thesis import restore_thesis
from deblur_torch.pipelines.valid import restore_each
from deblur_torch.validity.default import given_or_found, valid_pixels_of

Method = str | Callable[..., Restoration]


@dataclass(frozen=True)
class _Settings:
    mode: Mode
    method: Method
    model: Deblurrer | None
    preset: str
    gamma: float | None
    valid: Tensor | None
    callback: Callback | None

    @property
    def deconvolver(self) -> Callable[..., Tensor]:
        return deconvolution.METHODS[self.method if isinstance(self.method, str) else "default"]


def _published(image: Tensor, mask: Tensor | None, kernel: Tensor | None, settings: _Settings) -> Restoration:
    """A network, or the thesis's pipeline."""
    if not isinstance(settings.method, str):
        return settings.method(image, mask, callback=settings.callback)
    if settings.mode != "camera":
        return restore_thesis(image, mask, kernel, callback=settings.callback)
    camera = partial(
        restore_camera, kernel_estimator=estimate_kernel_thesis, deconvolver=settings.deconvolver
    )
    return camera(image, mask, kernel, gamma=settings.gamma or 1, cautious=False, callback=settings.callback)


@image_operator
def _run(image: Tensor, mask: Tensor | None, kernel: Tensor | None, settings: _Settings) -> Restoration:
    method, valid = settings.method, settings.valid
    if not isinstance(method, str) or method == "thesis":
        if valid is None:
            return _published(image, mask, kernel, settings)
        return restore_each(
            lambda *given: _published(given[0], given[1], given[2], settings), image, mask, kernel, valid
        )
    told: dict[str, Any] = {"mode": settings.mode, "valid": valid, "gamma": settings.gamma}
    told |= {"model": settings.model, "callback": settings.callback}
    if settings.preset == "fast":
        return restore_fast(image, mask, **told)
    if method != "default":
        told["model"] = with_deconvolver(model_for(image, settings.model), image, settings.deconvolver)
    return restore_automatic(image, mask, kernel, deconvolver=settings.deconvolver, **told)


@full_precision
def _restore_one(
    image: Tensor, mask: Tensor | None, kernel: Tensor | None, settings: _Settings, measured: bool
) -> Restoration:
    if kernel is not None and is_colour_kernel(kernel, image):
        if settings.gamma is None and not measured and settings.method != "thesis":
            settings = replace(settings, gamma=shared_gamma(image, kernel))
        settings = settings if measured else replace(settings, valid=given_or_found(settings.valid, image))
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
    is_whole = mask is None and settings.mode != "object" and (settings.valid is None or settings.valid.all())
    if kernel is not None and settings.gamma == 1 and is_whole:
        result = whole_frame(solve(kernel, callback=settings.callback), kernel)
    else:
        if settings.valid is None:  # nothing is drawn over an instrument's data
            settings = replace(settings, valid=(~levels.defects.any(1, keepdim=True)).to(image))
        result = unclipped(_run(levels.image, mask, kernel, settings), solve)
    return replace(result, image=levels.undo(result.image))


def restore(
    image: Tensor,
    mode: Mode = "auto",
    mask: Tensor | None = None,
    kernel: Tensor | None = None,
    *,
    method: Method = "default",
    model: Deblurrer | None = None,
    preset: Literal["default", "fast"] = "default",
    gamma: float | None = None,
    measured: bool | None = None,
    valid: Tensor | None = None,
    strength: float = 1.0,
    protect: Tensor | None = None,
    callback: Callback | None = None,
) -> Restoration:
    """Find the blur in each photo and undo it.

    A region that does not come out better is left as it was, and its ``reason`` says why; a given kernel is
    always applied. Pixels outside the result's mask come back bit for bit.

    Args:
        image: (B, C, H, W) in [0, 1], or on any scale if ``measured``.
        mode: ``"object"`` if something moved in a still scene, and ``"camera"`` if the whole frame has one
            blur. ``"scene"`` undoes all motion, a pan's streaks too; ``"auto"`` does the same, but leaves a
            plain panning shot. ``"focus"`` also undoes depth of field, which the others leave.
        mask: (H, W) or (B, 1, H, W): where the blur is. It may be rough. A hole in it, of 5 pixels a side or
            more, is protected.
        kernel: (h, w) or (B, 1, h, w), if the blur is known; or (B, 3, h, w), one for each channel.
        method: ``"default"``; ``"thesis"`` for the published pipeline; another name in
            ``deconvolution.METHODS`` for the default pipeline with that final deconvolution; or a network
            from ``load_pipeline``, which takes no mode or kernel.
        model: a ``Deblurrer`` in place of the shipped one, such as ``Deblurrer.pretrained(run)``. It is moved
            to the image's device and dtype.
        preset: ``"fast"`` runs the model on a smaller copy, with fewer candidates (see
            ``restore_fast``). It takes no kernel and no other method.
        gamma: the blur is undone on the values to this power, so 1 says that they are linear light. None
            finds out from the edges.
        measured: True for an instrument's data: any scale and offset give the same result, hot pixels are
            left out, ``gamma`` is 1 unless given, and the result is not clipped. False takes the values as
            they are. None rescales an image that has more than 8 bits and uses under 0.3 of the range, and
            then clips its result only at black.
        valid: (H, W) or (B, 1, H, W): 1 at the pixels that show the scene. The others count as unknown, and
            come back bit for bit. None takes ``find_valid_pixels``, which leaves out borders and lettering;
            for measured data and networks it takes all.
        strength: from 0 to 1, the share of the change that is made. 0 returns the input exactly.
        protect: (H, W) or (B, 1, H, W): 1 at pixels that come back bit for bit. The change fades in round
            them. Unlike those that are not ``valid``, they still help to restore the others.
        callback: is called with an ``Iteration`` after each step of the solvers.

    Returns:
        The restored photos in the units of the input, and what was found in them.

    Examples:
        >>> import torch
        >>> import deblur_torch as dt
        >>> sharp = torch.tensor([0.1, 0.8]).repeat_interleave(16).expand(1, 1, 32, 32)
        >>> kernel = torch.ones(1, 5) / 5
        >>> blurred = dt.ops.convolve(sharp, kernel)
        >>> result = dt.restore(blurred, "camera", kernel=kernel, gamma=1)
        >>> bool((result.image - sharp).norm() < (blurred - sharp).norm() / 2)
        True
    """
    check_mode(mode)
    if isinstance(method, str) and method not in deconvolution.METHODS:
        raise ValueError(f"unknown method {method!r}; choose {', '.join(deconvolution.METHODS)}")
    if not isinstance(method, str) and (kernel is not None or mode != "auto"):
        raise ValueError("a network takes no kernel and no mode")
    if preset not in ("default", "fast"):
        raise ValueError(f"unknown preset {preset!r}; choose default or fast")
    if preset == "fast" and (kernel is not None or method != "default"):
        raise ValueError(
            "the fast preset takes no kernel and no method; for a known blur use the method fast"
        )
    if model is not None and (not isinstance(method, str) or method == "thesis"):
        raise ValueError("a network and the thesis's pipeline take no model")
    check_gamma(gamma)
    check_strength(strength)
    check_image(image)
    protected = protected_pixels(image, protect, mask)
    valid = None if valid is None else given_or_found(valid, image)
    settings = _Settings(
        mode, method, model, preset, 1 if measured and gamma is None else gamma, valid, callback
    )
    photos = image.split(1)
    is_open = measured is None and is_outermost(image)
    if is_outermost(image):
        check_values(image, any_scale=bool(measured))
    flags = [
        looks_measured(photo, own_part(kernel, index, len(image))) if is_open else bool(measured)
        for index, photo in enumerate(photos)
    ]
    if not (any(flags) or is_colour_kernel(kernel, image)):
        return steered(image, _run(image, mask, kernel, settings), strength, protected)
    mask, results = None if mask is None else as_mask(mask, image), []
    for index, (photo, flag) in enumerate(zip(photos, flags, strict=True)):
        own = partial(own_part, index=index, count=len(image))
        result = _restore_one(photo, own(mask), own(kernel), replace(settings, valid=own(valid)), flag)
        floor = photo.detach().amin().clamp(max=0)
        results.append(result if measured else replace(result, image=result.image.clamp_min(floor)))
    return steered(image, Restoration.joined(results), strength, protected)


def restore_photo(photo: Photo, **options: Any) -> Restoration:
    """``restore`` as the command runs it: what the file says decides ``measured`` and ``gamma``.

    Floats and FITS are measured data, and so is any file of over 8 bits under Richardson-Lucy, whose model
    is counts. A camera raw file is a photo in linear light. Transparent pixels are not valid.

    Args:
        photo: from ``read_photo`` or ``read_frames``.
        options: the other arguments of ``restore``.

    Returns:
        A result whose ``image`` can take the place of ``photo.image``.
    """
    metadata = photo.metadata
    if options.get("valid") is None and photo.alpha is not None:
        options["valid"] = valid_pixels_of(photo.image, photo.alpha)
    is_counted = metadata.bit_depth > 8 and options.get("method") == "richardson_lucy"
    if metadata.bit_depth == 32 or is_counted:
        options.setdefault("measured", True)
    elif metadata.is_raw and options.get("gamma") in (None, 1):
        options.update(gamma=GAMMA, measured=False)
        return on_encoded_values(photo.image, partial(restore, **options))
    return restore(photo.image, **options)
