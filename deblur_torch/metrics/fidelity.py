"""How close an image is to the truth, one figure per image."""

import math

import torch
from torch import Tensor

from deblur_torch.ops.checks import as_mask, check_image

# From Wang, Bovik, Sheikh and Simoncelli.
_SSIM_WINDOW = 11
_SSIM_SIGMA = 1.5
_SSIM_CONSTANTS = (0.01**2, 0.03**2)


def _as_pair(image: Tensor, truth: Tensor) -> tuple[Tensor, Tensor]:
    check_image(image)
    check_image(truth, "truth")
    if image.shape != truth.shape:
        raise ValueError(f"image has shape {tuple(image.shape)} but truth has {tuple(truth.shape)}")
    dtype = torch.promote_types(image.dtype, torch.float32)
    return image.to(dtype), truth.to(dtype)


def mse(image: Tensor, truth: Tensor, mask: Tensor | None = None) -> Tensor:
    """Mean squared error of each image, ``mean((image - truth)^2)``, over its channels and pixels.

    Args:
        image: (B, C, H, W) in [0, 1].
        truth: the reference, of the same shape.
        mask: (H, W) or (B, 1, H, W) weights of the pixels, in [0, 1]. None is the whole frame.

    Returns:
        (B,), in float32 or better. Gradients reach both images.

    Examples:
        >>> import torch
        >>> from deblur_torch.metrics import mse
        >>> mse(torch.full((1, 3, 4, 4), 0.5), torch.zeros(1, 3, 4, 4))
        tensor([0.2500])
    """
    image, truth = _as_pair(image, truth)
    error = (image - truth).square().mean(1, keepdim=True)
    if mask is None:
        return error.mean((1, 2, 3))
    weights = as_mask(mask, image)
    return (error * weights).sum((1, 2, 3)) / weights.sum((1, 2, 3)).clamp_min(1e-12)


def psnr(image: Tensor, truth: Tensor, mask: Tensor | None = None) -> Tensor:
    """Peak signal-to-noise ratio of each image, for a peak of 1: ``-10 log10(mean((image - truth)^2))``.

    Args:
        image: (B, C, H, W) in [0, 1].
        truth: the reference, of the same shape.
        mask: (H, W) or (B, 1, H, W) weights of the pixels, in [0, 1]. None is the whole frame.

    Returns:
        (B,) in dB. Equal images give 120, not infinity. Gradients reach both images.

    Examples:
        >>> import torch
        >>> from deblur_torch.metrics import psnr
        >>> psnr(torch.full((1, 1, 4, 4), 0.1), torch.zeros(1, 1, 4, 4)).round()
        tensor([20.])
    """
    return -10 * mse(image, truth, mask).clamp_min(1e-12).log10()


def _window_mean(values: Tensor) -> Tensor:
    """The Gaussian mean over each window that fits.

    It is a sum of shifted copies because cuDNN rounds a convolution's operands to TF32, and a variance, as
    the difference of two such means, does not survive that.
    """
    taps = [math.exp(-(((tap - _SSIM_WINDOW // 2) / _SSIM_SIGMA) ** 2) / 2) for tap in range(_SSIM_WINDOW)]
    for dim in (-1, -2):
        shifted = values.unfold(dim, _SSIM_WINDOW, 1).unbind(-1)
        values = torch.zeros_like(shifted[0], memory_format=torch.contiguous_format)
        for copy, tap in zip(shifted, taps, strict=True):
            values.add_(copy, alpha=tap / sum(taps))
    return values


def ssim(image: Tensor, truth: Tensor) -> Tensor:
    """Structural similarity with an 11x11 Gaussian window of deviation 1.5, averaged over channels.

        (2 m_x m_y + 0.01^2) (2 cov + 0.03^2) / ((m_x^2 + m_y^2 + 0.01^2) (var_x + var_y + 0.03^2))

    From Wang, Bovik, Sheikh and Simoncelli, "Image quality assessment: from error visibility to structural
    similarity". Only windows that fit in the frame count.

    Args:
        image: (B, C, H, W) in [0, 1], at least 11 pixels a side.
        truth: the reference, of the same shape.

    Returns:
        (B,), where 1 means equal. Gradients reach both images.

    Examples:
        >>> import torch
        >>> from deblur_torch.metrics import ssim
        >>> image = torch.rand(1, 3, 16, 16)
        >>> ssim(image, image).round(decimals=3)
        tensor([1.])
    """
    image, truth = _as_pair(image, truth)
    if min(image.shape[-2:]) < _SSIM_WINDOW:
        raise ValueError(
            f"SSIM needs at least {_SSIM_WINDOW}x{_SSIM_WINDOW} pixels, got {tuple(image.shape[-2:])}"
        )
    first, second = _window_mean(image), _window_mean(truth)
    product, squares = first * second, first.square() + second.square()
    covariance = _window_mean(image * truth) - product
    variances = _window_mean(image.square() + truth.square()) - squares
    luminance = (2 * product + _SSIM_CONSTANTS[0]) / (squares + _SSIM_CONSTANTS[0])
    structure = (2 * covariance + _SSIM_CONSTANTS[1]) / (variances + _SSIM_CONSTANTS[1])
    return (luminance * structure).mean((1, 2, 3))


def iou(probability: Tensor, truth: Tensor) -> Tensor:
    """Intersection over union of two masks, each cut at 0.5. No gradients.

    Args:
        probability: (B, 1, H, W) in [0, 1].
        truth: the reference, of the same shape.

    Returns:
        (B,) in [0, 1]; 1 if both masks are empty.

    Examples:
        >>> import torch
        >>> from deblur_torch.metrics import iou
        >>> iou(torch.tensor([[[[0.9, 0.8, 0.1]]]]), torch.tensor([[[[1.0, 0.0, 0.0]]]]))
        tensor([0.5000])
    """
    found, wanted = probability > 0.5, truth > 0.5
    union = (found | wanted).sum((1, 2, 3))
    overlap = torch.where(union > 0, (found & wanted).sum((1, 2, 3)), 1)
    return overlap.to(torch.promote_types(probability.dtype, torch.float32)) / union.clamp_min(1)
