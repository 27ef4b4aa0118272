"""The thesis's multi-scale blind kernel estimation."""

from typing import Literal

import torch
from torch import Tensor
from torch.fft import rfft2
from torch.nn import functional as F

from deblur_torch.deconvolution.half_quadratic import geometric_couplings, solve_half_quadratic
from deblur_torch.deconvolution.terms import Quadratic, Sparse, Term
from deblur_torch.estimation.salient_edges import (
    edge_threshold,
    extract_structure,
    salient_edges,
    shock_filter,
    smoothing_weights,
)
from deblur_torch.estimation.support import (
    check_size,
    delta,
    frame,
    normalise,
    odd_within,
    prune,
    pyramid_scales,
    recentre,
    resample,
    size_at,
)
from deblur_torch.ops import (
    Callback,
    Iteration,
    derivative_adjoint,
    kernel_from_transfer,
    resize,
    shrink,
    to_grey,
    transfer_function,
)
from deblur_torch.ops.checks import as_mask, image_operator
from deblur_torch.ops.conjugate_gradients import conjugate_gradients
from deblur_torch.ops.derivatives import forward_differences
from deblur_torch.ops.fourier import fast_shape, power
from deblur_torch.ops.pyramid import rescale

_PUBLISHED_SIZE = 19
_COUPLINGS = geometric_couplings(2, 512)
"""As published: from 2, doubling, below 2^10."""
_RELAXATION = 1.1
_LARGEST_BOOST = 2.5
"""The most by which smoothing and shock filtering grow at coarse scales. Not in the thesis."""
_WINDOW = 5
_STRUCTURE_STEPS = 12


def _quadratic_structure(image: Tensor, blurred: Tensor) -> Tensor:
    """Appendix B as printed: the S that minimises ``sum |grad S|^2 + (image - S)^2 / (2 theta)``."""
    across, down = forward_differences(blurred)
    energy = F.avg_pool2d(across.square() + down.square(), _WINDOW, 1, _WINDOW // 2, divisor_override=1)
    fidelity = torch.exp((energy / (energy + 0.5) + 1e-12) ** 0.8) / 2

    def matrix(structure: Tensor) -> Tensor:
        across, down = forward_differences(structure)
        return fidelity * structure + derivative_adjoint(across, "x") + derivative_adjoint(down, "y")

    residual = fidelity * image - matrix(image)
    return image + conjugate_gradients(matrix, lambda step: step, residual, _STRUCTURE_STEPS, (1, 2, 3))


def _update_kernel(kernel: Tensor, edges: Tensor, observed: Tensor, eta: float, signed: bool) -> Tensor:
    """Minimise ``|edges * A - observed|^2 + eta |A|_1`` (4-6) by half-quadratic splitting (4-14)."""
    shape = fast_shape(edges.shape, kernel.shape)
    spectrum = rfft2(edges, s=shape)
    pull = (spectrum.conj() * rfft2(observed, s=shape)).sum(1, keepdim=True)
    curvature = power(spectrum).sum(1, keepdim=True)
    for coupling in _COUPLINGS:
        shrunk = shrink(kernel, 0.5 / coupling, 1)
        sparse = transfer_function(shrunk if signed else shrunk.relu(), shape)
        transfer = (pull + eta * coupling * sparse) * (curvature + eta * coupling).reciprocal()
        kernel = kernel_from_transfer(transfer, shape, kernel.shape)
    return normalise(kernel.relu())


@image_operator
def estimate_kernel_thesis(
    image: Tensor,
    size: int | None = None,
    mask: Tensor | None = None,
    *,
    rounds: int = 5,
    eta: float = 0.01,
    tau: float = 5e-5,
    sparse_weight: float = 1e-3,
    second_order: float = 0.03,
    exponent: float = 0.8,
    smoothing: float = 0.03,
    shocks: int = 2,
    edges_per_pixel: float = 60.0,
    pruning: float = 0.07,
    structure: Literal["total_variation", "quadratic"] = "total_variation",
    safeguards: bool = True,
    callback: Callback | None = None,
) -> Tensor:
    """Estimate a blur kernel by chapter 4 of Askari Javaran's thesis on deblurring one moving object.

    On a pyramid in steps of sqrt(2), each round takes the salient edges dS of the latent image X, and solves
    in turn for the kernel A and for X, given the blurred luma B:

        min |dS * A - dB|^2 + eta |A|_1
        min |X * A - B|^2 + tau |dX - dS|^2 + sum v |d X|^exponent    over d in x, y, xx, yy, xy

    The thesis gives no edge threshold; ours falls by 1.1 a round. No gradient passes through the choice of
    edges. The defaults of ``rounds``, ``eta``, ``tau`` and ``second_order`` are the published ones.

    Departures, each with the value that undoes it:

    - The published v flattens an image in [0, 1] (``sparse_weight=1``).
    - The structure is smoothed by total variation, of weight ``smoothing`` (``structure="quadratic"``).
    - ``smoothing`` and the number of ``shocks`` are larger at coarser scales, the kernel's auxiliary is
      non-negative, neighbourhoods under ``pruning`` of the brightest are dropped, and the kernel is centred
      at each scale (``safeguards=False``).

    Args:
        image: (B, C, H, W) in [0, 1].
        size: the kernel's side in pixels. None is the thesis's 19, if the image holds it.
        mask: (H, W) or (B, 1, H, W), the region to measure. None is the whole frame.
        rounds: at each scale.
        eta: the weight of the kernel's L1 norm.
        tau: the weight that ties X's gradients to the salient edges.
        sparse_weight: v of the first derivatives.
        second_order: v of the second derivatives, relative to the first.
        exponent: of the sparse prior, in (0, 2].
        smoothing: the ``strength`` of ``extract_structure`` at full scale.
        shocks: the steps of ``shock_filter`` at full scale.
        edges_per_pixel: the threshold keeps this many times the kernel's side in each of four orientations.
        pruning: taps fade out where their neighbourhood has under this share of the brightest one's mass.
        structure: ``total_variation``, or ``quadratic`` as printed.
        safeguards: whether to apply the last departure above.
        callback: is called with an ``Iteration`` after each round.

    Returns:
        (B, 1, size, size), non-negative and summing to 1.
    """
    size = min(_PUBLISHED_SIZE, odd_within(min(image.shape[-2:]))) if size is None else size
    check_size(size, image)
    if rounds < 1 or eta <= 0:
        raise ValueError(f"rounds and eta must be positive, got {rounds} and {eta}")
    if structure not in ("total_variation", "quadratic"):
        raise ValueError(f"structure must be total_variation or quadratic, got {structure!r}")
    grey = latent = to_grey(image)
    mask = torch.ones_like(grey) if mask is None else as_mask(mask, image)
    priors: list[Term] = [Sparse(axes, sparse_weight, exponent) for axes in ("x", "y")]
    priors += [Sparse(axes, sparse_weight * second_order, exponent) for axes in ("xx", "yy", "xy")]
    scales = pyramid_scales(odd_within(size))
    kernel = delta(1, grey)
    for level, scale in enumerate(scales):
        blurred, inside = rescale(grey, scale), rescale(mask, scale)
        side = min(size_at(odd_within(size), scale), odd_within(min(blurred.shape[-2:])))
        kernel = (recentre if safeguards else resample)(kernel, side, scale / scales[max(level - 1, 0)])
        latent, weights = resize(latent, blurred.shape), smoothing_weights(blurred)
        observed = torch.cat(forward_differences(blurred), 1)
        boost = min(1 / scale, _LARGEST_BOOST) if safeguards else 1
        for turn in range(rounds):
            if structure == "quadratic":
                smoothed = _quadratic_structure(latent, blurred)
            else:
                smoothed = extract_structure(latent, weights, strength=smoothing * boost**2)
            smoothed = shock_filter(smoothed, steps=round(shocks * boost))
            across, down = (inside * slope for slope in forward_differences(smoothed))
            threshold = edge_threshold(across, down, max(1, round(edges_per_pixel * side)))
            across, down = salient_edges(across, down, threshold / _RELAXATION**turn)
            kernel = _update_kernel(kernel, torch.cat([across, down], 1), observed, eta, not safeguards)
            kernel = prune(kernel, pruning) if safeguards else kernel
            terms = [Quadratic("x", tau, across), Quadratic("y", tau, down), *priors]
            latent = solve_half_quadratic(blurred, kernel, terms, _COUPLINGS, border="fixed", start=latent)
            if callback:
                callback(Iteration("kernel", level * rounds + turn + 1, len(scales) * rounds, latent, kernel))
    return frame(kernel, size)
