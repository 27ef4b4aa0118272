"""The non-blind step of Shan, Jia and Agarwala, "High-quality motion deblurring from a single image"."""

from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from deblur_torch.deconvolution.canvas import Extension, canvas_for
from deblur_torch.deconvolution.half_quadratic import add_up, solve_half_quadratic
from deblur_torch.deconvolution.noise import noise_level
from deblur_torch.deconvolution.terms import roughness, total
from deblur_torch.ops import Callback, convolve, derivative, derivative_adjoint
from deblur_torch.ops.checks import as_blur_kernel, image_operator, per_image

# The published Phi takes grey levels of 255. Its two pieces meet at _KNEE.
_SLOPE, _CURVATURE, _OFFSET, _KNEE = 2.7 * 255, 6.1e-4 * 255**2, 5.0, 1.8526 / 255
_DATA_WEIGHT = 50.0
_DERIVATIVE_DATA = {axes: 0.5 ** len(axes) for axes in ("x", "y", "xx", "yy", "xy")}
_BORDER_STIFFNESS = 140.0  # times the noise's variance, the weight of deconvolve_gaussian's prior


def _phi(size: Tensor) -> Tensor:
    """Minus the log density of a natural image's gradients, at magnitudes ``size``."""
    return torch.where(size <= _KNEE, _SLOPE * size, _CURVATURE * size.square() + _OFFSET)


@dataclass(frozen=True)
class _GradientPriors:
    """``scale (weight Phi(d x) + anchoring |d x - d y|^2)``, for d along x and y."""

    blurred: Tensor
    weight: Tensor
    anchoring: Tensor
    scale: Tensor

    def power(self, shape: Sequence[int], like: Tensor) -> Tensor:
        return self.scale * roughness(shape, like)

    def auxiliary(self, latent: Tensor, axis: str, coupling: float) -> Tensor:
        """The better of the minima on Phi's two pieces."""
        stiffness = coupling + self.anchoring
        centre = derivative(latent, axis).lerp(derivative(self.blurred, axis), self.anchoring / stiffness)
        size, weight = centre.abs(), self.weight / stiffness
        small = (size - weight * _SLOPE / 2).clamp(0, _KNEE)
        large = (size / (1 + weight * _CURVATURE)).clamp_min(_KNEE)
        costs = [weight * _phi(choice) + (choice - size).square() for choice in (small, large)]
        return centre.sign() * torch.where(costs[0] <= costs[1], small, large)

    def pull(self, latent: Tensor, coupling: float) -> Tensor:
        pulls = (derivative_adjoint(self.auxiliary(latent, axis, coupling), axis) for axis in "xy")
        return self.scale * add_up(pulls)

    def cost(self, latent: Tensor) -> Tensor:
        costs = (
            self.weight * _phi(derivative(latent, axis).abs())
            + self.anchoring * derivative(latent - self.blurred, axis).square()
            for axis in "xy"
        )
        return total(self.scale * add_up(costs))


def _smooth_regions(image: Tensor, size: Sequence[int], deviation: float) -> Tensor:
    """(B, 1, H, W): whether every channel varies by under ``deviation`` in a window of ``size``."""
    window = image.new_full(size, 1 / (size[0] * size[1]))
    variance = convolve(image.square(), window) - convolve(image, window).square()
    return variance.amax(1, keepdim=True) < deviation**2


@image_operator
def deconvolve_shan(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    weight: float | Tensor = 0.008,
    local_weight: float | Tensor = 20.0,
    weight_growth: float = 1.5,
    smooth_deviation: float = 5 / 255,
    steps: int = 4,
    border: Extension = "infer",
    callback: Callback | None = None,
) -> Tensor:
    """Minimise ``sum w |d (k * x - y)|^2 + weight Phi(grad x) + local_weight M |grad x - grad y|^2``.

    After Shan, Jia and Agarwala, "High-quality motion deblurring from a single image". The derivatives d
    have orders q from 0 to 2, and w is ``50 / 2^q``. For a gradient g in grey levels of 255, Phi is
    ``2.7 |g|`` up to 1.85 and ``6.1e-4 g^2 + 5`` beyond. M marks where the blurred image is smooth, and
    keeps ringing out of those places. Gradients pass neither through M nor through the choice of Phi's piece.

    The paper gives ranges for the weights, and lowers them while it estimates the kernel. Here they are fixed
    within those ranges, and follow the noise; they and ``steps`` were chosen on BSDS500.

    Args:
        image: (B, C, H, W) in [0, 1].
        kernel: (h, w) or (B, 1, h, w).
        noise: the standard deviation; None estimates it.
        weight: the paper's lambda 1, at 1 % noise.
        local_weight: its lambda 2, at 1 % noise; 0 drops the local prior.
        weight_growth: both are multiplied by ``noise / 0.01`` to this power; 0 leaves them as given.
        smooth_deviation: M is 1 where a window of the kernel's size has a lower standard deviation.
        steps: of half-quadratic splitting. The coupling doubles from 2, and grows with the noise alike.
        border: ``infer`` pads with the likeliest values, and ``fade`` as Fortunato and Oliveira do.
        callback: is called with an ``Iteration`` after each step.

    Returns:
        (B, C, H, W), not clipped.
    """
    if steps < 1:
        raise ValueError(f"steps must be at least 1, got {steps}")
    kernel = as_blur_kernel(kernel, image)
    deviation = noise_level(image, kernel, noise)
    canvas = canvas_for(
        image, kernel, border, lambda shape: _BORDER_STIFFNESS * deviation.square() * roughness(shape, image)
    )
    smooth = _smooth_regions(canvas.image.detach(), kernel.shape[-2:], smooth_deviation)
    priors = _GradientPriors(
        canvas.image,
        per_image(weight, image, "weight"),
        per_image(local_weight, image, "local_weight") * smooth,
        (100 * deviation) ** weight_growth / _DATA_WEIGHT,
    )
    latent = solve_half_quadratic(
        canvas.image,
        kernel,
        [priors],
        [2.0**step for step in range(1, steps + 1)],
        derivative_data=_DERIVATIVE_DATA,
        border="periodic",
        callback=canvas.frame_callback(callback),
    )
    return canvas.frame(latent)
