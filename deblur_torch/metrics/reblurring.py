"""The re-blur metrics of Askari Javaran's thesis on deblurring one moving object (section 3.2).

Blurring a sharp image changes it much more than blurring a blurred one. With D the DCT of the image and Db
that of the image under a horizontal mean, ``beta = |Db|_p / |D|_p``: about 0.3 when sharp, and rising
with blur. Vertical motion hardly raises it.
"""

from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.metrics.cutoff_network import predict_cutoff
from deblur_torch.ops import dct2, estimate_noise, pad, to_grey
from deblur_torch.ops.checks import image_operator, per_image
from deblur_torch.ops.padding import Border

_TINY = 1e-12


def reblur(image: Tensor, length: int, border: Border) -> Tensor:
    """The mean of ``length`` pixels along each row."""
    if length < 1 or length % 2 == 0:
        raise ValueError(f"the re-blur length must be odd and positive, got {length}")
    return F.avg_pool2d(pad(image, (length // 2, length // 2, 0, 0), border), (1, length), stride=1)


def magnitude_power(coefficients: Tensor, exponent: float) -> Tensor:
    """``|x|^p``, with a finite slope at zero."""
    if exponent <= 0:
        raise ValueError(f"exponent must be positive, got {exponent}")
    return (coefficients.abs().clamp_min(_TINY).log() * exponent).exp()


def ratios_by_cutoff(
    image: Tensor, exponent: float = 0.8, length: int = 15, border: Border = "constant", square: bool = False
) -> Tensor:
    """beta (B, L) over the lowest 1 / L, 2 / L, ..., 1 of each axis's frequencies; L is the shorter side.

    ``square`` takes the lowest 1, 2, ..., L coefficients of each axis instead.
    """
    grey = to_grey(image)
    height, width = grey.shape[-2:]
    steps = torch.arange(1, min(height, width) + 1, device=grey.device)
    rows, columns = ((steps if square else steps * side // len(steps)) - 1 for side in (height, width))
    reblurred, plain = (
        magnitude_power(dct2(version), exponent)
        .cumsum(2)
        .cumsum(3)
        .flatten(1)
        .index_select(1, rows * width + columns)
        for version in (reblur(grey, length, border), grey)
    )
    return (reblurred / plain) ** (1 / exponent)


@image_operator
def reblur_ratio(
    image: Tensor, *, exponent: float = 0.8, length: int = 15, border: Border = "constant"
) -> Tensor:
    """The re-blur ratio ``beta = |DCT(H * luma)|_p / |DCT(luma)|_p``, with H a horizontal mean.

    Equation 3-6 of Askari Javaran's thesis on deblurring one moving object. Noise lowers it, and vertical
    motion hardly raises it. Gradients reach the image.

    Args:
        image: (B, C, H, W) in [0, 1].
        exponent: p of the norm, over 0. The thesis has 0.8.
        length: of H in pixels, odd. The thesis has 15.
        border: what H sees outside the image, as in ``ops.pad``. The thesis does not say; zero, the default,
            gives its published figures.

    Returns:
        (B,), about 0.3 when sharp; higher is blurrier.
    """
    return ratios_by_cutoff(image, exponent, length, border).select(1, -1)


@image_operator
def ni_dct(
    image: Tensor,
    noise: float | Tensor | None = None,
    *,
    exponent: float = 0.8,
    cutoff: float | Tensor | None = None,
    weights: str | Path | None = None,
    square: bool = False,
) -> Tensor:
    """The noise-immune blur metric NI-DCT: ``reblur_ratio`` over the lowest DCT coefficients alone.

    Equations 3-10 and 3-11 of Askari Javaran's thesis on deblurring one moving object.

    Departures: the thesis gives neither weights nor a noise estimator, so both are ours. It keeps a square of
    coefficients, which is the same on a square image, but on others drops the long side's high frequencies
    even at a cut-off of 1; ``square`` does that. The cut is interpolated, so that gradients pass through the
    network.

    Args:
        image: (B, C, H, W) in [0, 1].
        noise: the standard deviation of the luma's noise, a number or (B,). None estimates it.
        exponent: p of the norm, over 0. The thesis has 0.8.
        cutoff: the share of the coefficients that count along each axis, in (0, 1]; a number or (B,). None
            has an RBF network predict it from the plain ratio and the noise.
        weights: a file from the ``fit_cutoff`` experiment. None takes the shipped one.
        square: whether to keep a square of coefficients, as the thesis does.

    Returns:
        (B,); higher is blurrier.

    Examples:
        >>> import torch
        >>> from deblur_torch.metrics import ni_dct
        >>> from deblur_torch.degradation import add_blur
        >>> from skimage import data
        >>> sharp = torch.tensor(data.camera()[100:164, 200:264])[None, None] / 255
        >>> bool(ni_dct(add_blur(sharp, "motion:9,0")) > ni_dct(sharp))
        True
    """
    if isinstance(cutoff, int | float) and not 0 < cutoff <= 1:
        raise ValueError(f"cutoff must lie in (0, 1], got {cutoff}")
    ratios = ratios_by_cutoff(image, exponent)
    if cutoff is None:
        deviation = estimate_noise(to_grey(image)) if noise is None else per_image(noise, image, "noise")
        cutoff = predict_cutoff(deviation.flatten(), ratios.select(1, -1), exponent, weights)
    if square:
        ratios = ratios_by_cutoff(image, exponent, square=True)
    side = ratios.shape[1]
    position = (per_image(cutoff, image, "cutoff").view(-1, 1) * side - 1).clamp(0, side - 1)
    below = position.detach().long()
    above = (below + 1).clamp(max=side - 1)
    return torch.lerp(ratios.gather(1, below), ratios.gather(1, above), position - below).squeeze(1)


@image_operator
def ni_dct1(
    image: Tensor, noise: float | Tensor | None = None, *, weights: str | Path | None = None
) -> Tensor:
    """``ni_dct`` with the 1-norm, from appendix A of Askari Javaran's thesis. Gradients reach the image.

    Args:
        image: (B, C, H, W) in [0, 1].
        noise: the standard deviation of the luma's noise, a number or (B,). None estimates it.
        weights: a file from the ``fit_cutoff`` experiment. None takes the shipped one.

    Returns:
        (B,); higher is blurrier.
    """
    return ni_dct(image, noise, exponent=1.0, weights=weights)
