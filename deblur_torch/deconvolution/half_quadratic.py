"""Half-quadratic splitting over a list of terms."""

import functools
import operator
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, get_args

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.border import UnknownBorder
from deblur_torch.deconvolution.terms import Quadratic, Term, roughness, total
from deblur_torch.ops.checks import as_blur_kernel, image_operator
from deblur_torch.ops.derivatives import derivative, derivative_adjoint, derivative_power
from deblur_torch.ops.fourier import fast_shape, power, transfer_function
from deblur_torch.ops.iteration import Callback, Iteration
from deblur_torch.ops.padding import wrap_smoothly

BorderRule = Literal["infer", "estimate", "fixed", "periodic"]

_FLOOR = 1e-10
_TYPICAL_COUPLING = 8


def geometric_couplings(first: float, last: float, factor: float = 2.0) -> list[float]:
    """A schedule of penalty parameters for ``solve_half_quadratic``: ``first * factor^i``, up to ``last``.

    Args:
        first: over 0.
        last: the upper limit, at least ``first``.
        factor: over 1.

    Returns:
        The couplings in rising order.

    Examples:
        >>> from deblur_torch.deconvolution import geometric_couplings
        >>> geometric_couplings(2, 16)
        [2, 4.0, 8.0, 16.0]
    """
    if not (0 < first <= last and factor > 1):
        raise ValueError(f"couplings need 0 < first <= last and factor > 1, got {first}, {last} and {factor}")
    couplings = [first]
    while couplings[-1] * factor <= last * (1 + 1e-9):
        couplings.append(couplings[-1] * factor)
    return couplings


def padded_shape(image: Tensor, kernel: Tensor) -> tuple[int, int]:
    """A fast size that leaves twice the kernel's size between opposite edges of the image."""
    return fast_shape(image.shape, [2 * side for side in kernel.shape[-2:]])


def extend(image: Tensor, shape: Sequence[int]) -> Tensor:
    """Add zeros below and to the right, up to ``shape``."""
    return F.pad(image, (0, shape[-1] - image.shape[-1], 0, shape[-2] - image.shape[-2]))


def crop(canvas: Tensor, shape: Sequence[int]) -> Tensor:
    """The top left corner, of the last two sizes of ``shape``."""
    return canvas.narrow(-2, 0, shape[-2]).narrow(-1, 0, shape[-1])


def add_up(parts: Iterable[Tensor]) -> Tensor:
    return functools.reduce(operator.add, parts)


def _plus(base: Tensor, term: Tensor, factor: float | Tensor) -> Tensor:
    return base + factor * term if isinstance(factor, Tensor) else torch.add(base, term, alpha=factor)


def _cost(
    latent: Tensor, residual: Tensor, terms: Sequence[Term], data: Mapping[str, float | Tensor]
) -> Tensor:
    cost = add_up(total(weight * derivative(residual, axes).square()) for axes, weight in data.items())
    for term in terms:
        if isinstance(term, Quadratic):
            target = 0 if term.target is None else extend(term.target, latent.shape)
            cost = cost + total(term.weight * (derivative(latent, term.axes) - target).square())
        else:
            cost = cost + term.cost(latent)
    return cost


@image_operator
def solve_half_quadratic(
    image: Tensor,
    kernel: Tensor,
    terms: Sequence[Term],
    couplings: Sequence[float] | Sequence[Tensor],
    *,
    derivative_data: Mapping[str, float | Tensor] | None = None,
    border: BorderRule = "estimate",
    start: Tensor | None = None,
    callback: Callback | None = None,
) -> Tensor:
    """Minimise ``|k * x - y|^2 + sum w |d (k * x - y)|^2`` plus a list of terms, by half-quadratic splitting.

    After Geman and Yang, "Nonlinear image recovery with half-quadratic regularization". At each step every
    prior updates its auxiliary variable, and one division in the Fourier domain gives the next x. Gradients
    reach the image, the kernel, and every weight and coupling that is a tensor.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        terms: ``Quadratic``, ``Sparse``, ``GradientNorm``, ``Denoiser``, or any other ``Prior``.
        couplings: the penalty parameter of each step, a positive number or (B, 1, 1, 1).
        derivative_data: the weights w by the axes of d, such as ``{"x": 0.5}``.
        border: what lies outside the frame. ``fixed`` fades each edge into the opposite one. ``estimate``
            replaces that padding by ``k * x`` after every step, at one more FFT round trip. ``infer`` solves
            once for the likeliest padding, which rings least at low noise. ``periodic`` adds nothing, for an
            image that is padded already.
        start: the first x, shaped like the image. None is the image.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        x, (B, C, H, W), not clipped.

    Examples:
        >>> import torch
        >>> from deblur_torch.deconvolution import Sparse, geometric_couplings, solve_half_quadratic
        >>> from deblur_torch.ops import convolve
        >>> sharp = torch.nn.functional.pad(torch.full((1, 1, 8, 8), 0.8), (8, 8, 8, 8))
        >>> kernel, terms = torch.ones(1, 5) / 5, [Sparse("x", 1e-3), Sparse("y", 1e-3)]
        >>> x = solve_half_quadratic(convolve(sharp, kernel), kernel, terms, geometric_couplings(2, 64))
        >>> bool((x - sharp).abs().max() < 0.05)
        True
    """
    if border not in get_args(BorderRule):
        raise ValueError(f"unknown border {border!r}; choose {', '.join(get_args(BorderRule))}")
    if not couplings or any(not isinstance(each, Tensor) and each <= 0 for each in couplings):
        raise ValueError(f"couplings must be one or more positive numbers, got {list(couplings)}")
    kernel = as_blur_kernel(kernel, image)
    height, width = image.shape[-2:]
    shape = (height, width) if border == "periodic" else padded_shape(image, kernel)
    observed = wrap_smoothly(image, shape)

    data = {"": 1.0, **(derivative_data or {})}
    emphasis = add_up(weight * derivative_power(axes, shape, image) for axes, weight in data.items())
    transfer = transfer_function(kernel, shape)
    back = (transfer.conj() * emphasis).resolve_conj()
    data_power = power(transfer) * emphasis
    fixed_power = data_power + _FLOOR
    priors, anchors = [], []
    for term in terms:
        if not isinstance(term, Quadratic):
            priors.append(term)
            continue
        fixed_power = fixed_power + term.weight * derivative_power(term.axes, shape, image)
        if term.target is not None:
            anchors.append(term.weight * derivative_adjoint(extend(term.target, shape), term.axes))
    anchor = torch.fft.rfft2(add_up(anchors)) if anchors else None
    prior_power = add_up(prior.power(shape, image) for prior in priors) if priors else image.new_zeros(())

    if border == "infer":
        # Under the Gaussian gradient prior whose mean weight equals that of the terms.
        stiffness = (fixed_power - data_power + _TYPICAL_COUPLING * prior_power).mean((1, 2, 3), keepdim=True)
        regulariser = stiffness.clamp_min(_FLOOR) * roughness(shape, image) / 4
        precision = regulariser / (regulariser + data_power.mean(1, keepdim=True))
        filled = UnknownBorder((height, width), shape, precision).fill(torch.fft.rfft2(observed))
        observed = torch.fft.irfft2(filled, s=shape)
    latent = observed if start is None else wrap_smoothly(start, shape)

    def right_hand_side(observed: Tensor) -> Tensor:
        spectrum = back * torch.fft.rfft2(observed)
        return spectrum if anchor is None else spectrum + anchor

    fixed_part = right_hand_side(observed)
    coupling: Any
    for step, coupling in enumerate(couplings, 1):
        spectrum = fixed_part
        if priors:
            pull = add_up(prior.pull(latent, coupling) for prior in priors)
            spectrum = _plus(spectrum, torch.fft.rfft2(pull), coupling)
        spectrum = spectrum * _plus(fixed_power, prior_power, coupling).reciprocal()
        latent = torch.fft.irfft2(spectrum, s=shape)
        refill = border == "estimate" and step < len(couplings)
        if refill or callback:
            reblurred = torch.fft.irfft2(transfer * spectrum, s=shape)
            residual = extend(crop(reblurred, image.shape) - image, shape)
            if refill:
                fixed_part = right_hand_side(reblurred - residual)
            if callback:
                cost = _cost(latent, residual, terms, data)
                callback(
                    Iteration("deconvolution", step, len(couplings), crop(latent, image.shape), cost=cost)
                )
    return crop(latent, image.shape)
