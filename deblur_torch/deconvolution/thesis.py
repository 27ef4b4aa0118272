"""The final deconvolution of Askari Javaran's thesis on deblurring one moving object (chapter 5)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import torch
from torch import Tensor

from deblur_torch.deconvolution.canvas import Canvas, faded
from deblur_torch.deconvolution.fortunato import SIGMA_RANGE, SIGMA_SPACE, domain_transform
from deblur_torch.deconvolution.half_quadratic import BorderRule, add_up, padded_shape, solve_half_quadratic
from deblur_torch.deconvolution.noise import noise_level
from deblur_torch.deconvolution.terms import Sparse, Term, total
from deblur_torch.filters.guidance import guided
from deblur_torch.ops import (
    Callback,
    Iteration,
    derivative,
    derivative_adjoint,
    from_opponent,
    shrink,
    to_opponent,
    wrap_smoothly,
)
from deblur_torch.ops.checks import as_blur_kernel, image_operator, per_image
from deblur_torch.ops.derivatives import derivative_power
from deblur_torch.ops.fourier import frequencies

_DERIVATIVES = ("x", "y", "xx", "yy", "xy")
_PUBLISHED_NOISE = 0.001
"""The noise at which g1 has the thesis's value."""
_LEAST_MEAN = 1e-3
# The prior is a ratio while the data term is a sum, so on a very small image it would dominate.
_LEAST_SIZE = 256**2


@dataclass(frozen=True)
class _StrongEdges:
    """Sparse terms that see the estimate through an edge-preserving filter, so weak gradients drop out."""

    terms: Sequence[Sparse]
    contrast: Tensor | None
    """Of a guided filter; None is Fortunato and Oliveira's filter."""

    def power(self, shape: Sequence[int], like: Tensor) -> Tensor:
        return add_up(term.power(shape, like) for term in self.terms)

    def pull(self, latent: Tensor, coupling: float) -> Tensor:
        if self.contrast is None:
            edges = domain_transform(latent, SIGMA_SPACE, SIGMA_RANGE)
        else:
            unit = self.contrast / coupling**0.5
            edges = guided(latent / unit, size=3, epsilon=1.0) * unit
        return add_up(term.pull(edges, coupling) for term in self.terms)

    def cost(self, latent: Tensor) -> Tensor:
        return add_up(term.cost(latent) for term in self.terms)


class _ReblurPrior:
    """``weight sum u |d x * H|_p / |d x|_p``, which grows with blur; H is a horizontal mean.

    As in equations 5-12 and 5-19, each step freezes the denominators at the current estimate and shrinks
    the numerators as sums of powers. A denominator is that sum to the power ``root``. Its change since the
    start goes into the shrinkage, so that the spectrum stays constant.
    """

    def __init__(
        self, start: Tensor, weights: Sequence[Tensor], length: int, exponent: float, root: float
    ) -> None:
        self.length, self.exponent, self.root = length, exponent, root
        self.norms = {axes: self._norm(derivative(start, axes)) for axes in ("", *_DERIVATIVES)}
        self.weights = {axes: weights[len(axes)] / norm for axes, norm in self.norms.items()}

    def _norm(self, field: Tensor) -> Tensor:
        return self._sum_of_powers(field) ** self.root

    def _sum_of_powers(self, field: Tensor) -> Tensor:
        powers = (field.abs().clamp_min(1e-12).log() * self.exponent).exp()
        return (powers.mean((1, 2, 3), keepdim=True) + _LEAST_MEAN) * max(
            field.shape[1:].numel(), _LEAST_SIZE
        )

    def _reblur(self, image: Tensor) -> Tensor:
        reach = self.length // 2
        return add_up(image.roll(shift, -1) for shift in range(-reach, reach + 1)) / self.length

    def power(self, shape: Sequence[int], like: Tensor) -> Tensor:
        columns = frequencies(shape, like)[1]
        reblur = (torch.sinc(self.length * columns) / torch.sinc(columns)).square()
        return reblur * add_up(
            weight * derivative_power(axes, shape, like) for axes, weight in self.weights.items()
        )

    def pull(self, latent: Tensor, coupling: float) -> Tensor:
        reblurred = self._reblur(latent)

        def pull_of(axes: str) -> Tensor:
            change = self.norms[axes] / self._norm(derivative(latent, axes))
            shrunk = shrink(derivative(reblurred, axes), 0.5 * change / coupling, self.exponent)
            return self.weights[axes] * derivative_adjoint(shrunk, axes)

        return self._reblur(add_up(map(pull_of, self.weights)))

    def cost(self, latent: Tensor) -> Tensor:
        reblurred = self._reblur(latent)
        return add_up(
            total(
                weight
                * self.norms[axes]
                * self._sum_of_powers(derivative(reblurred, axes))
                / self._norm(derivative(latent, axes))
            )
            for axes, weight in self.weights.items()
        )


def _is_off(weight: float | Tensor | None) -> bool:
    return not isinstance(weight, Tensor) and weight == 0


@image_operator
def deconvolve_thesis(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    exponent: float = 0.8,
    sparse_weight: float | Tensor = 0.55 / 3500,
    second_order: float | Tensor = 0.01,
    reblur_weight: float | Tensor = 100 / 3500,
    reblur_orders: Sequence[float] = (100.0, 10.0, 1.0),
    reblur_length: int = 7,
    reblur_denominator: Literal["norm", "sum"] = "norm",
    first_order_data: float | Tensor = 0.5,
    second_order_data: float | Tensor = 0.25,
    edge_contrast: float | Tensor | None = 0.25,
    noise_exponent: float | Tensor = 1.07,
    chroma_weight: float | Tensor | None = 4.0,
    steps: int = 9,
    border: BorderRule | Literal["fade"] = "infer",
    table: Tensor | None = None,
    priors: Sequence[Term] = (),
    callback: Callback | None = None,
) -> Tensor:
    """The final deconvolution of Askari Javaran's thesis: equation 5-10, by half-quadratic splitting.

        |k * x - y|^2 + sum w |d (k * x - y)|^2 + g1 sum v |d x|^p + g2 sum u |d x * H|_p / |d x|_p

    d runs over the first and second derivatives, and H is a horizontal mean. The defaults of p, w, v, u, g1
    and g2 are the published ones. A weight of 0 drops its terms. Gradients reach the image, the kernel and
    every weight that is a tensor.

    The thesis writes ``|x|_p`` both for ``sum |x|^p``, which its look-up table minimises, and for the norm,
    that sum's p-th root. The numerators are sums. ``reblur_denominator="sum"`` makes the denominators sums
    too, so that the prior is a true ratio; with ``"norm"`` it is some 20 times weaker on a photo.

    Departures, each with the value that undoes it:

    - g1 is ``sparse_weight (noise / 0.001) ** noise_exponent``, as the published constant fails at more
      noise (``noise_exponent=0``).
    - A guided filter picks the strong edges, not Fortunato and Oliveira's (``edge_contrast=None``).
    - The padding is inferred, not faded (``border="fade"``; the others are ``solve_half_quadratic``'s).
    - x is luma and chroma, also for the ``priors``, and g1 is ``chroma_weight`` times larger on chroma
      (``chroma_weight=None``). The treatment of colour is not published, nor are H's length and ``steps``.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        exponent: p, in (0, 2].
        sparse_weight: g1, at 0.1 % noise.
        second_order: v of the second derivatives; that of the first is 1.
        reblur_weight: g2.
        reblur_orders: u for the image, its first derivatives and its second ones.
        reblur_length: the length of H in pixels, odd.
        reblur_denominator: ``norm`` or ``sum``, as above.
        first_order_data: w of the first derivatives.
        second_order_data: w of the second derivatives.
        edge_contrast: the contrast under which the guided filter drops an edge, divided by the root of the
            coupling. None takes Fortunato and Oliveira's filter, and 0 no filter.
        noise_exponent: the power of the noise with which g1 grows.
        chroma_weight: the factor on g1 in chroma. None works in RGB.
        steps: of the splitting. The coupling doubles from 2.
        border: ``fade``, or what ``solve_half_quadratic`` takes.
        table: (N,) gains in place of the shrinkage table; see ``ops.shrink``.
        priors: further terms of your own.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        x, (B, C, H, W), not clipped.
    """
    if reblur_length < 1 or reblur_length % 2 == 0:
        raise ValueError(f"reblur_length must be odd and positive, got {reblur_length}")
    if len(reblur_orders) != 3:
        raise ValueError(f"reblur_orders must hold u0, u1 and u2, got {list(reblur_orders)}")
    if steps < 1:
        raise ValueError(f"steps must be at least 1, got {steps}")
    if reblur_denominator not in ("norm", "sum"):
        raise ValueError(f"reblur_denominator must be norm or sum, got {reblur_denominator!r}")
    kernel = as_blur_kernel(kernel, image)
    growth = (noise_level(image, kernel, noise) / _PUBLISHED_NOISE) ** per_image(noise_exponent, image)
    weight = per_image(sparse_weight, image, "sparse_weight") * growth
    rotated = chroma_weight is not None and image.shape[1] == 3
    if chroma_weight is not None and rotated:
        image, chroma = to_opponent(image), weight * per_image(chroma_weight, image, "chroma_weight")
        weight = torch.cat([weight, chroma, chroma], 1)
    sparse = [Sparse(axes, weight, exponent, table) for axes in _DERIVATIVES[:2]]
    if not _is_off(second_order):
        weight = weight * per_image(second_order, image, "second_order")
        sparse += [Sparse(axes, weight, exponent, table) for axes in _DERIVATIVES[2:]]

    terms: list[Term] = [*priors]
    contrast = None if edge_contrast is None else per_image(edge_contrast, image)
    terms += sparse if _is_off(edge_contrast) else [_StrongEdges(sparse, contrast)]
    canvas = Canvas(image, image.shape[-2:])
    if border == "fade":
        canvas, border = faded(image, 2 * max(kernel.shape[-2:])), "periodic"
    if not _is_off(reblur_weight):
        start = canvas.image if border == "periodic" else wrap_smoothly(image, padded_shape(image, kernel))
        root = 1 / exponent if reblur_denominator == "norm" else 1
        weights = [per_image(reblur_weight, image) * factor for factor in reblur_orders]
        terms.append(_ReblurPrior(start, weights, reblur_length, exponent, root))
    data = {
        axes: per_image(first_order_data if len(axes) == 1 else second_order_data, image)
        for axes in _DERIVATIVES
    }
    couplings = [2.0**step for step in range(1, steps + 1)]

    def as_given(latent: Tensor) -> Tensor:
        return from_opponent(canvas.frame(latent)) if rotated else canvas.frame(latent)

    def report(iteration: Iteration) -> None:
        if callback and iteration.image is not None:
            callback(replace(iteration, image=as_given(iteration.image)))

    frame_callback = report if callback else None
    return as_given(
        solve_half_quadratic(
            canvas.image,
            kernel,
            terms,
            couplings,
            derivative_data=data,
            border=border,
            callback=frame_callback,
        )
    )
