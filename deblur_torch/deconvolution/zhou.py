"""Wiener deconvolution under the mean power spectrum of natural images."""

import functools
from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.deconvolution.canvas import Extension, canvas_for
from deblur_torch.deconvolution.noise import noise_level
from deblur_torch.ops import Callback, Iteration, transfer_function
from deblur_torch.ops.checks import as_blur_kernel, check_image, image_operator
from deblur_torch.ops.fourier import frequencies, power

# The power a pixel at f cycles a pixel is _POWER / f^_SLOPE: a fit to 40 training photos of BSDS500.
_POWER, _SLOPE = 1.2e-4, 2.94


def _mean_spectrum(examples: Tensor, shape: Sequence[int]) -> Tensor:
    """The mean periodogram of the examples' half-overlapping windows of ``shape``."""
    check_image(examples, "examples")
    if examples.shape[-2] < shape[0] or examples.shape[-1] < shape[1]:
        raise ValueError(f"the examples must be at least as large as the padded image, {shape[1]}x{shape[0]}")
    windows = examples.unfold(2, shape[0], shape[0] // 2).unfold(3, shape[1], shape[1] // 2)
    return power(torch.fft.rfft2(windows, norm="ortho")).mean((0, 1, 2, 3))


@image_operator
def deconvolve_zhou(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    examples: Tensor | None = None,
    border: Extension = "infer",
    callback: Callback | None = None,
) -> Tensor:
    """``X = conj(K) Y / (|K|^2 + noise^2 / A)``, where A is the mean power spectrum of natural images.

    The deconvolution of Zhou and Nayar, "What are good apertures for defocus deblurring?". Unlike
    ``deconvolve_wiener``, it does not fit the spectrum to the photo.

    Args:
        image: (B, C, H, W) in [0, 1].
        kernel: (h, w) or (B, 1, h, w).
        noise: the standard deviation; None estimates it.
        examples: (N, C, H', W') sharp photos, larger than the image, whose periodograms are averaged into
            A, as the authors do. None takes a power law that was fitted to BSDS500.
        border: ``infer`` pads with the likeliest values, and ``fade`` as Fortunato and Oliveira do.
        callback: is called with the result.

    Returns:
        (B, C, H, W), not clipped.
    """
    kernel = as_blur_kernel(kernel, image)
    variance = noise_level(image, kernel, noise).square()

    @functools.cache
    def regulariser(shape: Sequence[int]) -> Tensor:
        if examples is not None:
            return variance / _mean_spectrum(examples.to(image), shape).clamp_min(1e-12)
        rows, columns = frequencies(shape, image)
        return variance * torch.hypot(rows, columns) ** _SLOPE / _POWER

    canvas = canvas_for(image, kernel, border, regulariser)
    shape = tuple(canvas.image.shape[-2:])
    transfer = transfer_function(kernel, shape)
    spectrum = torch.fft.rfft2(canvas.image) * transfer.conj() / (power(transfer) + regulariser(shape))
    result = canvas.frame(torch.fft.irfft2(spectrum, s=shape))
    if callback:
        callback(Iteration("deconvolution", 1, 1, result))
    return result
