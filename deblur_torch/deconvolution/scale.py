"""Deconvolution whose result does not depend on the scale of the data."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import Any, cast

import torch
from torch import Tensor

from deblur_torch.deconvolution.missing import fill_invalid
from deblur_torch.deconvolution.noise import checked_noise
from deblur_torch.ops.checks import (
    as_blur_kernel,
    check_image,
    check_values,
    image_operator,
    is_outermost,
    own_part,
)
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.levels import Levels, contrast, looks_measured
from deblur_torch.ops.noise_level import estimate_noise
from deblur_torch.ops.precision import Operator, full_precision

_LEAST_NOISE, _MOST_CONTRAST, _LARGEST_GAIN = 2e-3, 0.5, 300
_ROUNDING = 1e-6


def _gain(levels: Levels, noise: Tensor | None) -> float:
    """Over 1 if a few bright sources leave the rest of the image fainter than the solvers' least noise."""
    image = levels.image.detach()
    if not levels.is_pointlike or (rest := float(contrast(image))) < _ROUNDING:
        return 1.0
    deviation = max(float(estimate_noise(image) if noise is None else noise.detach()), _ROUNDING)
    return max(min(_LEAST_NOISE / deviation, _MOST_CONTRAST / rest, _LARGEST_GAIN), 1.0)


@image_operator
def solve_levelled(
    image: Tensor,
    levels: Levels,
    deconvolver: Callable[..., Tensor],
    kernel: Tensor,
    noise: Any = None,
    **options: Any,
) -> Tensor:
    """Deconvolve ``levels.image`` with the settings that suit it. The result is on the same scale."""
    gain = _gain(levels, noise)
    if levels.defects.any() and not levels.is_sparse:  # the solver would amplify the errors of their medians
        image = fill_invalid(image, kernel, ~levels.defects.any(1, keepdim=True))
    suited: dict[str, Any] = getattr(deconvolver, "options_for", lambda _: {})(levels)
    if callback := options.get("callback"):
        options["callback"] = _mapped(callback, lambda estimate: estimate / gain)
    noise = None if noise is None else (noise * gain).clamp(max=1)
    return deconvolver(image * gain, kernel, noise, **suited | options) / gain


def _mapped(callback: Callback, change: Callable[[Tensor], Tensor]) -> Callback:
    return lambda step: callback(step if step.image is None else replace(step, image=change(step.image)))


@full_precision
def _solve_measured(
    image: Tensor, kernel: Tensor, noise: Tensor | None, deconvolver: Callable[..., Tensor], **options: Any
) -> Tensor:
    levels = Levels.of(image, as_blur_kernel(kernel, image[:, :1])[0, 0], linear=True)
    if callback := options.get("callback"):
        options["callback"] = _mapped(callback, levels.undo)
    noise = None if noise is None else noise / levels.span
    return levels.undo(solve_levelled(levels.image, levels, deconvolver, kernel, noise, **options))


def at_any_scale(options_for: Callable[[Levels], dict[str, Any]]) -> Callable[[Operator], Operator]:
    """Decorate a deconvolver so that an image which ``looks_measured`` is solved alone, at its ``Levels``.

    Only the outermost operator does this: a pipeline settles the scale once, for all its crops and stages.
    ``options_for`` gives the deconvolver's defaults for such an image.
    """

    def decorate(deconvolver: Operator) -> Operator:
        @functools.wraps(deconvolver)
        def scaled(image: Tensor, kernel: Tensor, noise: Any = None, **options: Any) -> Tensor:
            check_image(image)
            flags = []
            if is_outermost(image):
                check_values(image)
                flags = [
                    looks_measured(part, own_part(kernel, index, len(image)))
                    for index, part in enumerate(image.split(1))
                ]
            if not any(flags):
                return deconvolver(image, kernel, noise, **options)
            noise, parts = None if noise is None else checked_noise(image, noise), []
            for index, flag in enumerate(flags):
                own = [own_part(batch, index, len(image)) for batch in (image, kernel, noise)]
                solve = functools.partial(_solve_measured, deconvolver=scaled) if flag else deconvolver
                parts.append(solve(*own, **options))
            return torch.cat(parts)

        scaled.options_for = options_for  # type: ignore[attr-defined]
        return cast(Operator, scaled)

    return decorate
