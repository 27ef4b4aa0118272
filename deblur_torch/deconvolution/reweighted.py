"""Iteratively reweighted least squares, with the border left unknown."""

from collections.abc import Sequence

import torch
from torch import Tensor

from deblur_torch.deconvolution.half_quadratic import add_up, crop, extend, padded_shape
from deblur_torch.deconvolution.terms import Sparse, total
from deblur_torch.ops import Callback, Iteration, derivative, derivative_adjoint, transfer_function
from deblur_torch.ops.checks import as_blur_kernel, image_operator
from deblur_torch.ops.conjugate_gradients import conjugate_gradients
from deblur_torch.ops.derivatives import derivative_power
from deblur_torch.ops.fourier import fourier_filter, power
from deblur_torch.ops.padding import wrap_smoothly


@image_operator
def solve_reweighted(
    image: Tensor,
    kernel: Tensor,
    terms: Sequence[Sparse],
    *,
    start: Tensor | None = None,
    rounds: int = 3,
    steps: int = 8,
    smallest: float = 0.01,
    callback: Callback | None = None,
) -> Tensor:
    """Minimise ``|k * x - y|^2`` over the frame alone, plus sparse terms, by reweighted least squares.

    Each round replaces ``|d x|^p`` by the parabola that touches it at the current estimate, and takes
    conjugate gradient steps with a Fourier-domain preconditioner.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        terms: the priors.
        start: the first x, shaped like the image. None is the image.
        rounds: of reweighting.
        steps: of conjugate gradients in each round.
        smallest: weaker derivatives are weighted as if they had this magnitude.
        callback: is called with an ``Iteration`` after each round.

    Returns:
        x, (B, C, H, W), not clipped. Gradients reach the image, the kernel and the terms' weights.
    """
    kernel = as_blur_kernel(kernel, image)
    shape = padded_shape(image, kernel)
    transfer = transfer_function(kernel, shape)
    back, frame = transfer.conj_physical(), extend(torch.ones_like(image.narrow(1, 0, 1)), shape)

    def improved(latent: Tensor) -> Tensor:
        stiffness = [
            term.weight
            * term.exponent
            / 2
            * derivative(latent, term.axes).abs().clamp_min(smallest) ** (term.exponent - 2)
            for term in terms
        ]
        pairs = list(zip(terms, stiffness, strict=True))
        typical = add_up(
            weights.mean((2, 3), keepdim=True) * derivative_power(term.axes, shape, image)
            for term, weights in pairs
        )
        inverse = (power(transfer) + typical + 1e-3).reciprocal()

        def normal(field: Tensor) -> Tensor:
            prior = add_up(
                derivative_adjoint(weights * derivative(field, term.axes), term.axes)
                for term, weights in pairs
            )
            return fourier_filter(frame * fourier_filter(field, transfer), back) + prior

        return latent + conjugate_gradients(
            normal,
            lambda field: fourier_filter(field, inverse),
            right_hand_side - normal(latent),
            steps,
            dims=(2, 3),
        )

    right_hand_side = fourier_filter(extend(image, shape), back)
    latent = wrap_smoothly(image if start is None else start, shape)
    for step in range(1, rounds + 1):
        latent = improved(latent)
        if callback:
            misfit = total((crop(fourier_filter(latent, transfer), image.shape) - image).square())
            cost = misfit + add_up(term.cost(latent) for term in terms)
            callback(Iteration("deconvolution", step, rounds, crop(latent, image.shape), cost=cost))
    return crop(latent, image.shape)
