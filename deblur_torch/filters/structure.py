"""Structure without texture, by relative total variation."""

import torch
from torch import Tensor

from deblur_torch.filters.windows import check_positive, gaussian_mean
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.derivatives import forward_differences

_LEAST_INHERENT_VARIATION = 1e-3
_TINY = 1e-20


def _couplings(structure: Tensor, sigma: float, sharpness: float) -> tuple[Tensor, Tensor]:
    """How strongly each pixel is tied to the one on its right, and to the one below."""
    across, down = forward_differences(structure)
    total = (across.square() + down.square() + _TINY).sqrt().mean(1, keepdim=True).clamp_min(sharpness)
    right, below = (
        1 / (total * slope.abs().mean(1, keepdim=True).clamp_min(_LEAST_INHERENT_VARIATION))
        for slope in forward_differences(gaussian_mean(structure, sigma))
    )
    return right.narrow(3, 0, right.shape[3] - 1), below.narrow(2, 0, below.shape[2] - 1)


def _solve(image: Tensor, start: Tensor, right: Tensor, below: Tensor, steps: int) -> Tensor:
    """``(1 + weighted Laplacian) x = image`` by conjugate gradients, preconditioned with the diagonal."""

    def spread(onto: Tensor, across: Tensor, down: Tensor, sign: int) -> Tensor:
        for dim, flow in ((3, across), (2, down)):
            onto.narrow(dim, 1, flow.shape[dim]).add_(flow)
            onto.narrow(dim, 0, flow.shape[dim]).add_(flow, alpha=sign)
        return onto

    def multiply(x: Tensor) -> Tensor:
        return spread(x.clone(), right * x.diff(dim=3), below * x.diff(dim=2), -1)

    def dot(first: Tensor, second: Tensor) -> Tensor:
        return (first * second).sum((2, 3), keepdim=True)

    scale = 1 / spread(torch.ones_like(image.narrow(1, 0, 1)), right, below, 1)
    solution, residual = start, image - multiply(start)
    direction = scale * residual
    energy = dot(residual, direction)
    for _ in range(steps):
        product = multiply(direction)
        length = energy / (dot(direction, product) + 1e-12)
        solution, residual = solution.addcmul(length, direction), residual.addcmul(-length, product)
        scaled = scale * residual
        previous, energy = energy, dot(residual, scaled)
        direction = scaled.addcmul(energy / (previous + 1e-12), direction)
    return solution


@image_operator
def relative_total_variation(
    image: Tensor,
    weight: float = 0.01,
    sigma: float = 3.0,
    *,
    sharpness: float = 0.02,
    rounds: int = 4,
    steps: int = 40,
) -> Tensor:
    """Flatten texture finer than ``sigma`` pixels, and keep the edges between regions.

    After Xu, Yan, Xia and Jia, "Structure extraction from texture via relative total variation": minimise
    ``|S - image|^2 + weight * sum(D / L)``, where D sums the magnitudes of S's slopes over a window and L is
    the magnitude of their sum. Slopes of a texture cancel in L, so it costs much; an edge costs little. Each
    round ties neighbours by ``weight / (2 |slope| |smoothed slope|)``, with slopes of at least ``sharpness``,
    solves for S by ``steps`` conjugate gradients, and halves sigma down to 0.5.

    Args:
        image: (B, C, H, W) in [0, 1].
        weight: of the penalty; more is flatter.
        sigma: the scale of the texture in pixels.
        sharpness: the least gradient magnitude in the weights; less gives sharper edges.
        rounds: of reweighting.
        steps: of conjugate gradients in each round.

    Returns:
        The structure S, (B, C, H, W). Gradients reach the image.
    """
    check_positive(weight=weight, sigma=sigma, sharpness=sharpness, rounds=rounds, steps=steps)
    structure = image
    for _ in range(rounds):
        right, below = _couplings(structure, sigma, sharpness)
        structure = _solve(image, structure, weight / 2 * right, weight / 2 * below, steps)
        sigma = max(sigma / 2, 0.5)
    return structure
