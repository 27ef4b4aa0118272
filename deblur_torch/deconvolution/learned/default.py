"""The default deconvolution."""

import itertools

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
from deblur_torch.weights.networks import Weights, trained_network

_PRESETS = {"default": (STEPS, THOROUGH), "fast": (1, QUICK)}
"""How many unrolled steps each takes, and its relaxation factors for the border."""

_SPARE_PADDING = 6
_SMALL_CANVAS = 500**2


def _highlights(image: Tensor, reaches_white: Tensor, blur: BlurSpectra) -> Highlights | None:
    """None if no image of the batch has any, which saves time and changes nothing."""
    if not (is_tracing() or reaches_white.any()):
        return None
    overexposed = overexposure(image, blur) * reaches_white
    return find_highlights(image, overexposed, blur) if is_tracing() or overexposed.any() else None


# The later steps were trained on photos, and remove half the flux of a star.
@at_any_scale(lambda levels: {"preset": "fast"} if levels.is_pointlike else {})
@image_operator
def deconvolve(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    preset: str = "default",
    tile: int | None = None,
    weights: Weights = None,
    noise_weights: Weights = None,
    callback: Callback | None = None,
) -> Tensor:
    """Undo a known blur, ``y = k * x + noise``, with the default learned solver.

    It is four steps of half-quadratic splitting in luma and chroma, trained end to end. Each divides in the
    Fourier domain, ``X = (conj(K) Y + R Z) / (|K|^2 + R)`` for the last estimate Z and a learned R, and then
    shrinks the responses of a learned filter bank. The scene beyond the frame is unknown. Near saturated
    pixels, the observation is corrected before the division. Gradients reach the image, the kernel and the
    noise.

    An image of over 8 bits that uses under 0.3 of the range is stretched to fill it, without its hot pixels,
    and the result is mapped back; if it shows a few points of light, the preset is "fast" unless given.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1]. Gamma is not undone.
        kernel: the blur k, (h, w) or (B, 1, h, w), or (B, 3, h, w) for each channel. It is scaled to sum to
            1.
        noise: the standard deviation on the scale [0, 1], a number or (B,); more gives a smoother result.
            None takes ``estimate_effective_noise``, which also allows for compression and errors in the
            kernel.
        preset: ``default``, or ``fast`` to stop after one step.
        tile: an image with a longer side, in pixels, is solved in overlapping tiles. None is 1280 to 1950, by
            the kernel's size.
        weights: a file from the ``train_deconvolver`` experiment. None takes the shipped one.
        noise_weights: the same from ``train_effective_noise``.
        callback: is called with an ``Iteration`` after each step, whose cost is the data term. With tiles it
            gets the progress alone.

    Returns:
        x, (B, C, H, W). It is not clipped, except to 1 at saturated pixels.

    Examples:
        >>> import torch
        >>> from deblur_torch.deconvolution import deconvolve
        >>> from deblur_torch.ops import convolve
        >>> sharp = torch.tensor([0.0, 0.8]).repeat_interleave(16).expand(1, 1, 32, 32)
        >>> kernel = torch.ones(1, 5) / 5
        >>> blurred = convolve(sharp, kernel)
        >>> bool((deconvolve(blurred, kernel) - sharp).abs().max() < (blurred - sharp).abs().max() / 4)
        True
    """
    if preset not in _PRESETS:
        raise ValueError(f"unknown preset {preset!r}; choose {' or '.join(_PRESETS)}")
    kernel = as_blur_kernel(kernel, image)
    noise = noise_level(image, kernel, noise, noise_weights)
    steps, border_turns = _PRESETS[preset]
    reaches_white = may_be_clipped(image, noise)
    rows, columns = (Tiling.of(image.shape[axis], kernel.shape[axis], tile) for axis in (2, 3))
    size = rows.length, columns.length
    height, width = (
        CELL * fast_size(-(-(side + reach + _SPARE_PADDING) // CELL))
        for side, reach in zip(size, kernel.shape[2:], strict=True)
    )
    blur = BlurSpectra.of(transfer_function(kernel, (height, width)), noise, (height, width))
    # In a small image the corners count for more, and more steps cost little.
    repeats = min(max(_SMALL_CANVAS // (height * width), 1), 5)
    border = UnknownBorder(size, blur.shape, blur.precision)
    solver = trained_network(UnrolledSolver, MODEL, weights, image)
    tiles, reported = len(rows.starts) * len(columns.starts), itertools.count(1)

    def restore(part: Tensor) -> Tensor:
        observed = torch.fft.rfft2(wrap_smoothly(to_opponent(part), blur.shape))
        observed = border.fill_opponent(observed, border_turns * repeats, QUICK * repeats)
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
