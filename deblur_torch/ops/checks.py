"""The input checks of every public operator."""

import contextvars
import functools
import inspect
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, cast

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.constants import is_tracing
from deblur_torch.ops.precision import Operator, full_precision

# Noise, ringing and linear-light highlights pass 1, so only far larger values count as a wrong scale.
_LARGEST_VALUE = 8.0
_LARGEST_SCORE = 50.0
"""Beyond this, values are counts and not deviations from a mean."""
# Noise and ringing pass 0 too, but by little, and not on average over a block of pixels.
_LOWEST_VALUE, _LOWEST_MEAN, _BLOCK, _MOST_LOW_SHARE = -0.5, -0.15, 8, 0.01
NARROW = 0.3
"""Data whose values span less is taken as measured, on whatever offset it lies.

At this contrast the default deconvolution has lost 0.25 dB, and below it the loss grows fast.
"""

_SIGNED_MODULES = tuple(
    f"deblur_torch.{name}"
    for name in ("degradation.", "filters.", "ops.", "metrics.alignment", "metrics.error_")
)
"""Their operators are also right for signed values, such as a residual or a high-pass image."""
_NEVER_SIGNED = (
    *("geometric_mean", "harmonic_mean", "contraharmonic_mean", "homomorphic"),
    *("add_impulse_noise", "draw_impulses", "compose"),
)
_inside_operator = contextvars.ContextVar("inside_operator", default=False)


def check_image(image: Tensor, name: str = "image") -> None:
    """Refuse anything but a (B, C, H, W) float tensor with 1 or 3 channels. Reads no values."""
    if not isinstance(image, Tensor):
        raise TypeError(f"{name} must be a torch.Tensor of shape (B, C, H, W), got {type(image).__name__}")
    shape = tuple(image.shape)
    if not image.is_floating_point():
        raise TypeError(
            f"{name} has dtype {image.dtype}; pass floats in [0, 1] (for uint8: {name}.float() / 255)"
        )
    if image.ndim != 4:
        hints = {2: f"{name}[None, None]", 3: f"{name}[None], with channels first"}
        hint = f"; the batch axis is missing: pass {hints[image.ndim]}" if image.ndim in hints else ""
        raise ValueError(f"{name} must have shape (B, C, H, W), got {shape}{hint}")
    if shape[1] not in (1, 3):
        hint = f"; it looks channels last: pass {name}.permute(0, 3, 1, 2)" if shape[3] in (1, 3, 4) else ""
        raise ValueError(f"{name} must have shape (B, C, H, W) with 1 or 3 channels, got {shape}{hint}")
    if image.numel() == 0:
        raise ValueError(f"{name} is empty: its shape is {shape}")


def is_outermost(tensor: Tensor) -> bool:
    """Whether no other operator is running and the tensor has values, so that they may be read."""
    return not (is_tracing() or tensor.is_meta or _inside_operator.get())


def _looks_normalised(image: Tensor) -> bool:
    """Whether some image of the batch lies well below zero, in many pixels or over whole blocks."""
    image = image.to(torch.promote_types(image.dtype, torch.float32))
    blocks = F.avg_pool2d(image, (min(_BLOCK, image.shape[2]), min(_BLOCK, image.shape[3])))
    is_low = torch.maximum(
        (image < _LOWEST_VALUE).float().mean((1, 2, 3)), (blocks < _LOWEST_MEAN).float().mean((1, 2, 3))
    )
    is_wide = image.amax((1, 2, 3)) - image.amin((1, 2, 3)) >= NARROW
    return bool(((is_low > _MOST_LOW_SHARE) & is_wide).any())


def check_finite(tensor: Tensor, name: str) -> None:
    """Refuse NaN and infinity, unless another operator is running and has done so."""
    if tensor.is_floating_point() and is_outermost(tensor) and not tensor.isfinite().all():
        raise ValueError(f"{name} holds NaN or infinite values")


def check_values(image: Tensor, any_scale: bool = False, signed: bool = False) -> None:
    """Refuse NaN and, unless ``any_scale``, 0 to 255 data and, unless ``signed``, a normalised image."""
    low, high = torch.stack([image.detach().amin(), image.detach().amax()]).tolist()
    if not (math.isfinite(low) and math.isfinite(high)):
        raise ValueError("image holds NaN or infinite values")
    if any_scale:
        return
    if not signed and low < _LOWEST_MEAN and high < _LARGEST_SCORE and _looks_normalised(image.detach()):
        cause = (
            "to [-1, 1]; pass (image + 1) / 2"
            if max(-low, high) < 1.1
            else "by a mean and a deviation; pass image * deviation + mean"
        )
        raise ValueError(
            f"image values span [{low:.3g}, {high:.3g}], outside the range [0, 1]: it looks normalised "
            f"{cause} (restore takes data on any scale with measured=True)"
        )
    if (largest := max(-low, high)) > _LARGEST_VALUE:
        raise ValueError(
            f"image values reach {largest:.4g}, outside the range [0, 1]; divide 0 to 255 data by 255"
            " (restore takes data on any scale with measured=True)"
        )


def is_colour_kernel(kernel: Any, image: Tensor) -> bool:
    """Whether the kernel is (B, 3, h, w), and the image has three channels for it to act on."""
    return isinstance(kernel, Tensor) and kernel.ndim == 4 and kernel.shape[1] == image.shape[1] == 3


def _channel_by_channel(function: Operator) -> Operator:
    """Extend a function of an image and a kernel to a kernel for each channel."""

    def extended(image: Tensor, kernel: Tensor, *args: Any, **kwargs: Any) -> Tensor:
        if not is_colour_kernel(kernel, image):
            return function(image, kernel, *args, **kwargs)
        pairs = zip(image.split(1, 1), kernel.split(1, 1), strict=True)
        parts = [function(*pair, *args, **kwargs) for pair in pairs]
        return torch.cat(parts, 1) if parts[0].ndim == 4 else torch.stack(parts).mean(0)

    return cast(Operator, extended)


@contextmanager
def within_operator() -> Iterator[None]:
    """The operators that are called here read no values to check them: they are given another's results."""
    token = _inside_operator.set(True)
    try:
        yield
    finally:
        _inside_operator.reset(token)


def image_operator(function: Operator) -> Operator:
    """Decorate a public function whose first argument is ``image``.

    The image's type and shape are checked, and the function runs in ``full_precision``: without autocast,
    and with half precision computed in float32 and cast back.
    0 to 255 data, a normalised image and NaN in any tensor argument are refused by the outermost operator
    alone, so that operators can call each other in a loop without waiting for the device. A function from an
    image and a ``kernel`` to a tensor also takes a (B, 3, h, w) kernel, and then runs on each channel.
    """
    signature = inspect.signature(function)
    second = [*signature.parameters.values()][1:2]
    takes_kernel = signature.return_annotation is Tensor and any(
        parameter.name == "kernel" and parameter.default is parameter.empty for parameter in second
    )
    precise = full_precision(_channel_by_channel(function) if takes_kernel else function)
    signed = function.__module__.startswith(_SIGNED_MODULES) and function.__name__ not in _NEVER_SIGNED

    @functools.wraps(function)
    def checked(image: Tensor, *args: Any, **kwargs: Any) -> Any:
        check_image(image)
        if not is_outermost(image):
            return precise(image, *args, **kwargs)
        check_values(image, signed=signed)
        for name, value in (*zip([*signature.parameters][1:], args, strict=False), *kwargs.items()):
            if isinstance(value, Tensor):
                check_finite(value, name)
        with within_operator():
            return precise(image, *args, **kwargs)

    return cast(Operator, checked)


def as_kernel(kernel: Tensor, image: Tensor) -> Tensor:
    """An (h, w) or (B, 1, h, w) kernel as (1 or B, 1, h, w), on the image's device and in its dtype.

    A (B, 3, h, w) kernel is averaged, with a warning if the image has colour.
    """
    if not isinstance(kernel, Tensor):
        raise TypeError(f"kernel must be a torch.Tensor, got {type(kernel).__name__}")
    check_finite(kernel, "kernel")
    if kernel.ndim == 2:
        kernel = kernel[None, None]
    if kernel.ndim == 4 and kernel.shape[1] == 3:
        if is_colour_kernel(kernel, image):
            warnings.warn(
                "this function takes one kernel for all channels, so they were averaged", stacklevel=3
            )
        kernel = kernel.to(image).mean(1, keepdim=True)
    if (
        kernel.ndim != 4
        or kernel.shape[1] != 1
        or kernel.shape[0] not in (1, len(image))
        or not kernel.numel()
    ):
        raise ValueError(
            f"kernel must have shape (h, w) or ({len(image)}, 1, h, w), got {tuple(kernel.shape)}"
        )
    return kernel.to(image)


def as_blur_kernel(kernel: Tensor, image: Tensor) -> Tensor:
    """Like ``as_kernel``, for a kernel to be undone: it must fit in the image, and is scaled to sum to 1."""
    kernel = as_kernel(kernel, image)
    if kernel.shape[-2] > image.shape[-2] or kernel.shape[-1] > image.shape[-1]:
        raise ValueError(
            f"the kernel ({kernel.shape[-1]}x{kernel.shape[-2]}) is larger than the image "
            f"({image.shape[-1]}x{image.shape[-2]})"
        )
    total = kernel.sum((-2, -1), keepdim=True)
    if not (is_tracing() or total.is_meta) and not (total.isfinite() & (total > 0)).all():
        cause = (
            "must have a positive sum; it is all zero or negative" if total.isfinite().all() else "holds NaN"
        )
        raise ValueError(f"the kernel {cause}")
    return kernel / total


def as_mask(mask: Tensor, image: Tensor, name: str = "mask") -> Tensor:
    """An (H, W) or (B, 1, H, W) mask, boolean or in [0, 1], as (B, 1, H, W) floats like the image.

    An integer mask counts every non-zero pixel as inside, so 0/1 and 0/255 mean the same.
    """
    if not isinstance(mask, Tensor):
        raise TypeError(f"{name} must be a torch.Tensor, got {type(mask).__name__}")
    wanted = (len(image), 1, *image.shape[-2:])
    if tuple(mask.shape) not in (wanted, wanted[2:], (1, *wanted[1:])):
        raise ValueError(
            f"{name} must have the image's size, {wanted[2:]} or {wanted}, got {tuple(mask.shape)}"
        )
    check_finite(mask, name)
    mask = mask if mask.is_floating_point() else mask != 0
    return mask.to(image).clamp(0, 1).expand(wanted)


def own_part(batch: Any, index: int, count: int) -> Any:
    """One image's part of a 4-D tensor that has one for each of ``count`` images. Else all of it."""
    is_batch = isinstance(batch, Tensor) and batch.ndim == 4 and len(batch) == count
    return batch[index : index + 1] if is_batch else batch


def per_image(value: float | Tensor, image: Tensor, name: str = "value") -> Tensor:
    """A number or a (B,) tensor as (B, 1, 1, 1), like the image. Gradients pass."""
    if not isinstance(value, Tensor):
        return image.new_full((len(image), 1, 1, 1), value)
    if value.numel() not in (1, len(image)):
        raise ValueError(f"{name} must be one number or one per image, got shape {tuple(value.shape)}")
    return value.to(image).reshape(-1, 1, 1, 1).expand(len(image), 1, 1, 1)
