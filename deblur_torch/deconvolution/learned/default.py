"""The default deconvolution."""

import itertools
from pathlib import Path

import torch
from torch import Tensor

from deblur_torch.deconvolution.border import QUICK, THOROUGH, UnknownBorder
from deblur_torch.deconvolution.half_quadratic import crop
from deblur_torch.deconvolution.learned.highlights import (
    Highlights,
    find_highlights,
    may_be_clipped,
    overexposure,
)
from deblur_torch.deconvolution.learned.prior import CELL
from deblur_torch.deconvolution.learned.spectra import BlurSpectra
from deblur_torch.deconvolution.learned.unrolled import MODEL, STEPS, UnrolledSolver
from deblur_torch.deconvolution.noise import noise_level
from deblur_torch.deconvolution.scale import at_any_scale
from deblur_torch.deconvolution.terms import total
from deblur_torch.deconvolution.tiles import Tiling, blend_tiles
from deblur_torch.ops import Callback, Iteration, from_opponent, to_opponent, transfer_function, wrap_smoothly
from deblur_torch.ops.checks import as_blur_kernel, image_operator
from deblur_torch.ops.constants import is_tracing
from deblur_torch.ops.fourier import fast_size
from deblur_torch.weights.networks import trained_network

_PRESETS = {"default": (STEPS, THOROUGH), "fast": (1, QUICK)}
"""How many unrolled steps each takes, and how it settles the border."""

_SPARE_PADDING = 6
_SMALL_CANVAS = 600**2


def _highlights(image: Tensor, reaches_white: Tensor, blur: BlurSpectra) -> Highlights | None:
    """None if no image of the batch has any, which saves time and changes nothing."""
    if not (is_tracing() or reaches_white.any()):
        return None
    overexposed = overexposure(image, blur) * reaches_white
    return find_highlights(image, overexposed, blur) if is_tracing() or overexposed.any() else None


# The later steps were trained on photos, and take half the flux of a star.
@at_any_scale(lambda levels: {"preset": "fast"} if levels.is_pointlike else {})
@image_operator
def deconvolve(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    preset: str = "default",
    tile: int | None = None,
    weights: str | Path | None = None,
    callback: Callback | None = None,
) -> Tensor:
    """Undo the blur of a (B, C, H, W) image by a known (h, w) or (B, 1, h, w) kernel.

    A few steps of half-quadratic splitting in luma and chroma, trained end to end: each divides in the
    Fourier domain and then shrinks the responses of a learned filter bank. The scene beyond the frame is
    unknown, and data that a clipped highlight has spoiled give way. The result is not clamped, except to 1
    at such highlights. Gradients reach the image, the kernel and the noise.

    ``noise`` is a standard deviation, one number or (B,). None takes ``estimate_effective_noise``, which
    also allows for compression and for errors in the kernel. ``preset="fast"`` stops after one step. An
    image with a side over ``tile`` pixels, by default 1280 to 1950 after the kernel's size, goes in
    overlapping tiles; then ``callback`` hears of progress alone. The cost it is told is the data term.
    ``weights`` is a file from the ``train_deconvolver`` experiment, in place of the shipped one.

    An image of over 8 bits that uses under 0.3 of the range is stretched to fill it, without its hot pixels,
    and the result is mapped back; if it shows a few points of light, the preset is "fast" unless given.
    A (B, 3, h, w) kernel acts on each channel.

    >>> from deblur_torch.ops import convolve
    >>> sharp, kernel = torch.linspace(0, 0.9, 32).round().mul(0.8).expand(1, 1, 32, 32), torch.ones(1, 5) / 5
    >>> blurred = convolve(sharp, kernel)
    >>> bool((deconvolve(blurred, kernel) - sharp).abs().max() < (blurred - sharp).abs().max() / 4)
    True
    """
    if preset not in _PRESETS:
        raise ValueError(f"unknown preset {preset!r}; choose {' or '.join(_PRESETS)}")
    kernel = as_blur_kernel(kernel, image)
    noise = noise_level(image, kernel, noise)
    steps, border_turns = _PRESETS[preset]
    reaches_white = may_be_clipped(image, noise)
    rows, columns = (Tiling.of(image.shape[axis], kernel.shape[axis], tile) for axis in (2, 3))
    size = rows.length, columns.length
    height, width = (
        CELL * fast_size(-(-(side + reach + _SPARE_PADDING) // CELL))
        for side, reach in zip(size, kernel.shape[2:], strict=True)
    )
    blur = BlurSpectra.of(transfer_function(kernel, (height, width)), noise, (height, width))
    # In a small image the corners count for more, and turns cost little.
    border_turns *= min(max(_SMALL_CANVAS // (height * width), 1), 5)
    border = UnknownBorder(size, blur.shape, blur.precision)
    solver = trained_network(UnrolledSolver, MODEL, weights, image)
    tiles, reported = len(rows.starts) * len(columns.starts), itertools.count(1)

    def restore(part: Tensor) -> Tensor:
        observed = border.fill(torch.fft.rfft2(wrap_smoothly(to_opponent(part), blur.shape)), border_turns)
        highlights = _highlights(part, reaches_white, blur)

        def picture(spectrum: Tensor) -> Tensor:
            latent = from_opponent(torch.fft.irfft2(spectrum, s=blur.shape))
            return crop(latent if highlights is None else highlights.capped(latent), size)

        for latent in itertools.islice(solver(observed, blur, highlights, border), steps):
            if callback and tiles > 1:
                callback(Iteration("deconvolution", next(reported), tiles * steps))
            elif callback:
                misfit = crop(torch.fft.irfft2(latent * blur.transfer - observed, s=blur.shape), size)
                cost = total(misfit.square())
                callback(Iteration("deconvolution", next(reported), steps, picture(latent), cost=cost))
        return picture(latent)

    return blend_tiles(restore, image, rows, columns).contiguous()
