"""Fortunato and Oliveira, "Fast high-quality non-blind deconvolution using sparse adaptive priors"."""

import math
from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.deconvolution.canvas import Extension, canvas_for
from deblur_torch.deconvolution.half_quadratic import add_up
from deblur_torch.deconvolution.noise import noise_level
from deblur_torch.ops import Callback, Iteration, derivative, derivative_adjoint, transfer_function
from deblur_torch.ops.checks import as_blur_kernel, image_operator, per_image
from deblur_torch.ops.derivatives import derivative_power
from deblur_torch.ops.fourier import frequencies, power

# The authors' constants, and the noise that they are for.
SIGMA_SPACE, SIGMA_RANGE = 20.0, 0.033
_PUBLISHED_NOISE = 0.01
_SECOND_ORDER_SCALES = {"xx": 0.5**0.5, "yy": 0.5**0.5, "xy": 2**0.5}


def _recursion(values: Tensor, feedback: Tensor) -> Tensor:
    """``out[i] = (1 - feedback[i]) values[i] + feedback[i] out[i - 1]`` along rows, by a parallel scan."""
    feedback = feedback * (torch.arange(values.shape[-1], device=values.device) > 0)
    values = (1 - feedback) * values
    for level in range((values.shape[-1] - 1).bit_length()):
        # What rolls round the end meets a product of feedbacks that includes the first, which is zero.
        values = torch.addcmul(values, feedback, values.roll(2**level, -1))
        feedback = feedback * feedback.roll(2**level, -1)
    return values


def _smooth_rows(image: Tensor, feedback: Tensor) -> Tensor:
    forwards = _recursion(image, feedback)
    return _recursion(forwards.flip(-1), feedback.roll(-1, -1).flip(-1)).flip(-1)


def _central(image: Tensor, dim: int) -> Tensor:
    return (image.roll(-1, dim) - image.roll(1, dim)) / 2


def domain_transform(image: Tensor, sigma_space: float, sigma_range: float | Tensor) -> Tensor:
    """One round of Gastal and Oliveira's recursive edge-preserving filter, on a periodic (B, C, H, W).

    As in Fortunato and Oliveira's version, distances come from Sobel slopes, averaged over the channels.
    """

    def feedback(along: int, across: int) -> Tensor:
        slope = _central(image, along)
        sobel = (slope.roll(1, across) + 2 * slope + slope.roll(-1, across)) / 4
        distance = 1 + sigma_space / sigma_range * sobel.abs().mean(1, keepdim=True)
        return torch.exp(-math.sqrt(2) / sigma_space * distance)

    columns = _smooth_rows(image.mT.contiguous(), feedback(-2, -1).mT.contiguous()).mT.contiguous()
    return _smooth_rows(columns, feedback(-1, -2))


def _prior_spectrum(shape: Sequence[int], like: Tensor) -> Tensor:
    """The half spectrum of ``sum d^T d`` over the five derivatives."""
    first = add_up(torch.sin(2 * torch.pi * axis).square() for axis in frequencies(shape, like))
    return first + add_up(
        scale**2 * derivative_power(axes, shape, like) for axes, scale in _SECOND_ORDER_SCALES.items()
    )


def _strong_edges(image: Tensor, threshold: Tensor) -> Tensor:
    """``sum d^T w``, where w is the derivative d of the image with its weak values faded out."""

    def strong(slope: Tensor, least: Tensor) -> Tensor:
        strength = (slope / least).square().square()
        return slope * strength / (1 + strength)

    first = add_up(-_central(strong(_central(image, dim), threshold), dim) for dim in (-1, -2))
    return first + add_up(
        scale * derivative_adjoint(strong(scale * derivative(image, axes), threshold / 2), axes)
        for axes, scale in _SECOND_ORDER_SCALES.items()
    )


@image_operator
def deconvolve_fortunato(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    first_weight: float | Tensor = 0.001,
    weight: float | Tensor = 0.05,
    threshold: float | Tensor = 0.065,
    sigma_space: float = SIGMA_SPACE,
    sigma_range: float | Tensor = SIGMA_RANGE,
    weight_growth: float = 1.8,
    threshold_growth: float = 0.4,
    border: Extension = "infer",
    callback: Callback | None = None,
) -> Tensor:
    """Minimise ``|k * x - y|^2 + weight sum |d x - w|^2`` over five derivatives d, in two divisions.

    The first has w = 0. Its result is smoothed by an edge-preserving filter, and gives the second its
    ``w = d x / (1 + (threshold / d x)^4)``. After Fortunato and Oliveira, "Fast high-quality non-blind
    deconvolution using sparse adaptive priors". The defaults are the authors' constants, for 1 % noise.

    Args:
        image: (B, C, H, W) in [0, 1].
        kernel: (h, w) or (B, 1, h, w).
        noise: the standard deviation; None estimates it.
        first_weight: of the prior in the first division.
        weight: of the prior in the second.
        threshold: the slope under which first derivatives are dropped; second ones have half of it.
        sigma_space: the filter's reach in pixels.
        sigma_range: the contrast at which the filter stops.
        weight_growth: both weights are multiplied by ``noise / 0.01`` to this power. The authors have 0.
        threshold_growth: the same for ``threshold`` and ``sigma_range``.
        border: ``infer`` pads with the likeliest values; ``fade`` is the authors' padding.
        callback: is called with the result of each division.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the kernel and tensor weights.
    """
    kernel = as_blur_kernel(kernel, image)
    excess = noise_level(image, kernel, noise) / _PUBLISHED_NOISE
    first, second = (per_image(each, image) * excess**weight_growth for each in (first_weight, weight))
    least, contrast = (per_image(each, image) * excess**threshold_growth for each in (threshold, sigma_range))
    canvas = canvas_for(image, kernel, border, lambda shape: second * _prior_spectrum(shape, image))
    shape, report = canvas.image.shape[-2:], canvas.frame_callback(callback)
    transfer, prior_power = transfer_function(kernel, shape), _prior_spectrum(shape, image)
    data_term = transfer.conj() * torch.fft.rfft2(canvas.image)

    def divide(step: int, spectrum: Tensor, strength: Tensor) -> Tensor:
        latent = torch.fft.irfft2(spectrum / (power(transfer) + strength * prior_power), s=shape)
        if report:
            report(Iteration("deconvolution", step, 2, latent))
        return latent

    edges = _strong_edges(domain_transform(divide(1, data_term, first), sigma_space, contrast), least)
    return canvas.frame(divide(2, data_term + second * torch.fft.rfft2(edges), second))
