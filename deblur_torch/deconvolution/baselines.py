"""Published priors, on the shared solvers.

Each treats red, green and blue separately unless noted. A ``weight`` of None follows the noise, by
a rule fitted on BSDS500. Gradients reach the image, the kernel and a tensor weight.
"""

from torch import Tensor

from deblur_torch.deconvolution.half_quadratic import BorderRule, geometric_couplings, solve_half_quadratic
from deblur_torch.deconvolution.noise import noise_level
from deblur_torch.deconvolution.reweighted import solve_reweighted
from deblur_torch.deconvolution.terms import GradientNorm, Quadratic, Sparse
from deblur_torch.filters.restoration import inverse_filter, wiener_filter
from deblur_torch.ops import Callback, Iteration
from deblur_torch.ops.checks import image_operator, per_image
from deblur_torch.ops.shrinkage import table_for

_COUPLINGS = geometric_couplings(2, 512)


def _weight(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None,
    given: float | Tensor | None,
    at_one_per_cent: float,
    growth: float,
) -> Tensor:
    if given is None:
        return at_one_per_cent * (100 * noise_level(image, kernel, noise)) ** growth
    if not isinstance(given, Tensor) and not given >= 0:
        raise ValueError(f"weight must be zero or more, got {given}")
    return per_image(given, image, "weight")


def _reported(result: Tensor, callback: Callback | None) -> Tensor:
    if callback:
        callback(Iteration("deconvolution", 1, 1, result))
    return result


@image_operator
def deconvolve_inverse(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    floor: float = 0.01,
    callback: Callback | None = None,
) -> Tensor:
    """The inverse filter, ``X = conj(K) Y / max(|K|^2, floor^2)``, which is ``Y / K`` where K is strong.

    Gonzalez and Woods, "Digital Image Processing", equation 5-78. It amplifies noise strongly.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        noise: is not used; every deconvolution takes it.
        floor: the ``|K|`` under which the gain falls to zero with K.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image and the kernel.
    """
    return _reported(inverse_filter(image, kernel, cutoff=None, floor=floor), callback)


@image_operator
def deconvolve_wiener(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    ratio: float | Tensor | None = None,
    callback: Callback | None = None,
) -> Tensor:
    """The Wiener filter, ``X = conj(K) Y / (|K|^2 + Sn / Sf)``; see ``filters.wiener_filter``.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        ratio: a constant noise-to-signal ratio ``Sn / Sf``, a number or (B,). None takes ``Sf = c / f^2``,
            with c fitted to the image.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the kernel, the noise and the ratio.

    Examples:
        >>> import torch
        >>> from deblur_torch.deconvolution import deconvolve_wiener
        >>> from deblur_torch.ops import convolve
        >>> sharp = torch.nn.functional.pad(torch.full((1, 1, 8, 8), 0.8), (8, 8, 8, 8))
        >>> kernel = torch.ones(1, 5) / 5
        >>> blurred = convolve(sharp, kernel)
        >>> bool((deconvolve_wiener(blurred, kernel, 0.001) - sharp).norm() < (blurred - sharp).norm() / 2)
        True
    """
    return _reported(wiener_filter(image, kernel, noise, ratio=ratio), callback)


@image_operator
def deconvolve_gaussian(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    weight: float | Tensor | None = None,
    callback: Callback | None = None,
) -> Tensor:
    """Minimise ``|k * x - y|^2 + weight |grad x|^2``, in one division.

    The Gaussian prior of Levin, Fergus, Durand and Freeman, "Image and depth from a conventional camera with
    a coded aperture".

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        weight: of the prior, a number or (B,). None takes a power of the noise, fitted on BSDS500.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        x, (B, C, H, W), not clipped. Gradients reach the image, the kernel and the weight.
    """
    weight = _weight(image, kernel, noise, weight, 1.4e-2, 1.8)
    terms = [Quadratic(axes, weight) for axes in "xy"]
    return solve_half_quadratic(image, kernel, terms, [1], border="infer", callback=callback)


@image_operator
def deconvolve_sparse_irls(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    exponent: float = 0.8,
    weight: float | Tensor | None = None,
    second_order: float = 0.25,
    rounds: int = 3,
    callback: Callback | None = None,
) -> Tensor:
    """Minimise ``|k * x - y|^2 + weight sum |d x|^exponent``, by reweighted least squares.

    The sparse prior of Levin, Fergus, Durand and Freeman, "Image and depth from a conventional camera with a
    coded aperture", over first and second derivatives d. It starts from their Gaussian prior's result.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        exponent: of the sparse prior, in (0, 2].
        weight: of the prior, a number or (B,). None takes a power of the noise, fitted on BSDS500.
        second_order: the weight of the second derivatives, relative to the first.
        rounds: of reweighting.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        x, (B, C, H, W), not clipped. Gradients reach the image, the kernel and the weight.
    """
    weight = _weight(image, kernel, noise, weight, 7e-4, 1.45)
    terms = [
        Sparse(axes, weight * second_order ** (len(axes) - 1), exponent)
        for axes in ("x", "y", "xx", "yy", "xy")
    ]
    start = deconvolve_gaussian(image, kernel, weight=20 * weight)
    return solve_reweighted(image, kernel, terms, start=start, rounds=rounds, callback=callback)


@image_operator
def deconvolve_total_variation(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    isotropic: bool = True,
    weight: float | Tensor | None = None,
    callback: Callback | None = None,
) -> Tensor:
    """Minimise ``|k * x - y|^2 + weight TV(x)``.

    After Wang, Yang, Yin and Zhang, "A new alternating minimization algorithm for total variation image
    reconstruction". Isotropic TV sums the gradient's length over both axes and all colours; anisotropic TV
    sums the magnitude of each derivative.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        isotropic: whether TV is isotropic or anisotropic.
        weight: of the prior, a number or (B,). None takes a power of the noise, fitted on BSDS500.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        x, (B, C, H, W), not clipped. Gradients reach the image, the kernel and the weight.

    Examples:
        >>> import torch
        >>> from deblur_torch.deconvolution import deconvolve_total_variation
        >>> from deblur_torch.ops import convolve
        >>> sharp = torch.nn.functional.pad(torch.full((1, 1, 8, 8), 0.8), (8, 8, 8, 8))
        >>> kernel = torch.ones(1, 5) / 5
        >>> restored = deconvolve_total_variation(convolve(sharp, kernel), kernel, noise=0.005)
        >>> bool((restored - sharp).abs().max() < 0.1)
        True
    """
    if isotropic:
        prior = GradientNorm(_weight(image, kernel, noise, weight, 1.9e-3 * image.shape[1] ** 0.5, 1.55))
        return solve_half_quadratic(image, kernel, [prior], _COUPLINGS, border="infer", callback=callback)
    weight = _weight(image, kernel, noise, weight, 1.7e-3, 1.55)
    return deconvolve_hyper_laplacian(image, kernel, exponent=1, weight=weight, callback=callback)


@image_operator
def deconvolve_hyper_laplacian(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    exponent: float = 0.8,
    weight: float | Tensor | None = None,
    table: Tensor | None = None,
    border: BorderRule = "infer",
    compiled: bool = False,
    callback: Callback | None = None,
) -> Tensor:
    """Minimise ``|k * x - y|^2 + weight sum (|dx x|^exponent + |dy x|^exponent)``.

    After Krishnan and Fergus, "Fast image deconvolution using hyper-Laplacian priors". The coupling of the
    half-quadratic splitting doubles from 2 to 512.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        exponent: of the sparse prior, in (0, 2].
        weight: of the prior, a number or (B,). None takes a power of the noise, fitted on BSDS500.
        table: (N,) gains in place of the shrinkage table; see ``ops.shrink``.
        border: what lies outside the frame, as in ``solve_half_quadratic``.
        compiled: whether to fuse the shrinkage with ``torch.compile``, which pays over many images of one
            size.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        x, (B, C, H, W), not clipped. Gradients reach the image, the kernel, the weight and the table.
    """
    weight = _weight(image, kernel, noise, weight, 1.1e-3, 1.55)
    table = table_for(exponent, image) if table is None else table  # a traced graph then builds it once
    terms = [Sparse(axes, weight, exponent, table, compiled) for axes in "xy"]
    return solve_half_quadratic(image, kernel, terms, _COUPLINGS, border=border, callback=callback)
