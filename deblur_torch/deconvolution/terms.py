"""The terms that an objective is assembled from.

Derivatives are named by their axes, as in ``ops.derivative``. A weight is a number or a tensor that
broadcasts against (B, C, 1, 1), and gradients reach it.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor

from deblur_torch.ops.derivatives import derivative, derivative_adjoint, derivative_power
from deblur_torch.ops.shrinkage import shrink, table_for

_TINY = 1e-12


class Prior(Protocol):
    """A penalty ``weight f(D x)`` with a shift-invariant D, as half-quadratic splitting needs it.

    The solver replaces it by ``weight (f(w) + coupling |D x - w|^2)``. Images are padded and periodic.
    """

    def power(self, shape: Sequence[int], like: Tensor) -> Tensor:
        """This term's part of the Fourier division's denominator, before the coupling: ``weight |F(D)|^2``.

        Args:
            shape: ends in the padded image's (H, W).
            like: gives the dtype and device.

        Returns:
            A real tensor that broadcasts against the half spectrum (B, C, H, W // 2 + 1).
        """

    def pull(self, latent: Tensor, coupling: float) -> Tensor:
        """Its part of the numerator: ``weight D^T w``, where w minimises ``f(w) + coupling |D x - w|^2``.

        Args:
            latent: the current estimate x, (B, C, H, W).
            coupling: the splitting's penalty parameter, over 0.

        Returns:
            (B, C, H, W), in the image domain.
        """

    def cost(self, latent: Tensor) -> Tensor:
        """The penalty ``weight f(D x)``, which the solver computes only for a callback.

        Args:
            latent: the current estimate x, (B, C, H, W).

        Returns:
            (B,).
        """


def total(values: Tensor) -> Tensor:
    """The sum (B,) over each image."""
    return values.sum((1, 2, 3))


def roughness(shape: Sequence[int], like: Tensor) -> Tensor:
    """The half spectrum of the negative Laplacian, from 0 to 8."""
    return derivative_power("x", shape, like) + derivative_power("y", shape, like)


@dataclass(frozen=True)
class Quadratic:
    """``weight |d x - target|^2``; without a target, a Gaussian prior. It needs no splitting."""

    axes: str
    """The derivative d, as in ``ops.derivative``."""
    weight: float | Tensor
    """A number, or a tensor that broadcasts against (B, C, 1, 1). Gradients reach it."""
    target: Tensor | None = None
    """(B, C, H, W), of the image's size. It counts as zero in the padding."""


def _sparse_pull(
    latent: Tensor,
    axes: str,
    weight: float | Tensor,
    threshold: float | Tensor,
    exponent: float,
    table: Tensor | None,
) -> Tensor:
    return weight * derivative_adjoint(shrink(derivative(latent, axes), threshold, exponent, table), axes)


@functools.cache
def _compiled_sparse_pull() -> Callable[..., Tensor]:
    return torch.compile(_sparse_pull)


@dataclass(frozen=True)
class Sparse:
    """The hyper-Laplacian prior ``weight sum |d x|^exponent``, as a ``Prior``."""

    axes: str
    """The derivative d, as in ``ops.derivative``."""
    weight: float | Tensor
    """A number, or a tensor that broadcasts against (B, C, 1, 1). Gradients reach it."""
    exponent: float = 0.8
    """In (0, 2]. No gradients reach it."""
    table: Tensor | None = None
    """(N,) gains in place of the shrinkage table; see ``ops.shrink``."""
    compiled: bool = False
    """Whether to fuse the shrinkage with ``torch.compile``, which pays over many images of one size."""

    def power(self, shape: Sequence[int], like: Tensor) -> Tensor:
        return self.weight * derivative_power(self.axes, shape, like)

    def pull(self, latent: Tensor, coupling: float) -> Tensor:
        if not self.compiled:
            return _sparse_pull(latent, self.axes, self.weight, 0.5 / coupling, self.exponent, self.table)
        # As tensors made out here, neither a new coupling nor the table's bisection is compiled.
        threshold = latent.new_full((), 0.5 / coupling)
        table = table_for(self.exponent, latent) if self.table is None else self.table
        return _compiled_sparse_pull()(latent, self.axes, self.weight, threshold, self.exponent, table)

    def cost(self, latent: Tensor) -> Tensor:
        return total(self.weight * derivative(latent, self.axes).abs().clamp_min(_TINY) ** self.exponent)


@dataclass(frozen=True)
class GradientNorm:
    """``weight sum |grad x|^exponent``, of the gradient's length over both axes and all channels.

    Exponent 1 is isotropic total variation. Exponent 0 counts the pixels that have a gradient (Xu, Lu, Xu and
    Jia, "Image smoothing via L0 gradient minimization"); no gradient passes through that choice.
    """

    weight: float | Tensor
    """A number, or a tensor that broadcasts against (B, C, 1, 1). Gradients reach it."""
    exponent: float = 1.0
    """In [0, 2]."""

    def power(self, shape: Sequence[int], like: Tensor) -> Tensor:
        return self.weight * roughness(shape, like)

    def pull(self, latent: Tensor, coupling: float) -> Tensor:
        across, down, squared = _gradient(latent)
        if self.exponent == 0:
            gain = (squared.detach() * coupling - 1).sign_().clamp_min_(0)
        else:
            length = squared.clamp_min(_TINY).sqrt()
            gain = shrink(length, 0.5 / coupling, self.exponent) / length
        return self.weight * (derivative_adjoint(across * gain, "x") + derivative_adjoint(down * gain, "y"))

    def cost(self, latent: Tensor) -> Tensor:
        squared = _gradient(latent)[2]
        return total(self.weight * (squared > _TINY) * squared.clamp_min(_TINY) ** (self.exponent / 2))


def _gradient(latent: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    across, down = derivative(latent, "x"), derivative(latent, "y")
    squared = torch.addcmul(across.square(), down, down)
    return across, down, squared if latent.shape[1] == 1 else squared.sum(1, keepdim=True)


Term = Quadratic | Prior
