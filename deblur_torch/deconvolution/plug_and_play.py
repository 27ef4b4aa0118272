"""Any denoiser as the prior of the half-quadratic solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from torch import Tensor

from deblur_torch.deconvolution.half_quadratic import BorderRule, solve_half_quadratic
from deblur_torch.deconvolution.noise import noise_level
from deblur_torch.ops.checks import as_blur_kernel, image_operator
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.modules import call_network, checked_output, parameters_of


def _denoise(denoiser: Callable[..., Tensor], image: Tensor, sigma: float | Tensor) -> Tensor:
    """A denoiser that has no parameter after the image is blind, and does not get ``sigma``."""
    others = list(parameters_of(denoiser).values())[1:2]
    takes_sigma = any(other.kind not in (other.KEYWORD_ONLY, other.VAR_KEYWORD) for other in others)
    output = call_network(denoiser, image, sigma) if takes_sigma else call_network(denoiser, image)
    return checked_output(output, image, denoiser)


@dataclass(frozen=True)
class Denoiser:
    """The prior ``weight f(x)`` of which ``denoiser(v, sigma)`` minimises ``f(x) + |x - v|^2 / (2 sigma^2)``.

    A coupling c therefore denoises at ``sigma = (2 c)^(-1/2)``. If f is a negative log probability and the
    photo's noise has the deviation s, the weight of the most probable image is ``2 s^2``. f itself is
    unknown, so this term adds nothing to the cost that the solver reports.

    Args:
        denoiser: a function or module of a (B, C, H, W) image and, unless it is blind, of the deviation.
        weight: a number, or a tensor that broadcasts against (B, C, 1, 1).
    """

    denoiser: Callable[..., Tensor]
    weight: float | Tensor

    def power(self, shape: Sequence[int], like: Tensor) -> Tensor:
        """See ``Prior.power``; D is the identity.

        Args:
            shape: ends in the padded image's (H, W).
            like: gives the dtype and device.

        Returns:
            The weight, which broadcasts against the half spectrum.
        """
        return self.weight * like.new_ones(1, 1)

    def pull(self, latent: Tensor, coupling: float | Tensor) -> Tensor:
        """See ``Prior.pull``.

        Args:
            latent: the current estimate, (B, C, H, W).
            coupling: the splitting's penalty parameter c.

        Returns:
            ``weight denoiser(latent, sigma)``, (B, C, H, W).
        """
        return self.weight * _denoise(self.denoiser, latent, (2 * coupling) ** -0.5)

    def cost(self, latent: Tensor) -> Tensor:
        """Zero, since f is unknown.

        Args:
            latent: the current estimate, (B, C, H, W).

        Returns:
            (B,) zeros.
        """
        return latent.new_zeros(len(latent))


@image_operator
def deconvolve_plug_and_play(
    image: Tensor,
    kernel: Tensor,
    noise: float | Tensor | None = None,
    *,
    denoiser: Callable[..., Tensor],
    steps: int = 8,
    strength: float = 0.23,
    first_sigma: float = 49 / 255,
    border: BorderRule = "infer",
    callback: Callback | None = None,
) -> Tensor:
    """Alternate ``x = argmin |k * x - y|^2 + strength (noise / sigma)^2 |x - z|^2`` and ``z = D(x, sigma)``.

    z starts as the image, and sigma falls geometrically from ``first_sigma`` to the noise. After Zhang, Li,
    Zuo, Zhang, Van Gool and Timofte, "Plug-and-play image restoration with deep denoiser prior" (DPIR), whose
    constants these are. Unlike there, the image need not be periodic, and the denoiser's input is not
    mirrored from step to step. Gradients reach the image, the kernel, the noise and the denoiser's weights.

    Args:
        image: (B, C, H, W).
        kernel: (h, w) or (B, 1, h, w).
        noise: a standard deviation, one number or (B,). None takes ``estimate_effective_noise``.
        denoiser: D, a function or module of an image and, unless it is blind, of sigma as (B, 1, 1, 1).
            A module is moved to the image's device, and runs in eval mode.
        steps: how many times D runs.
        strength: the weight of the prior.
        first_sigma: the deviation of the first step, on the scale [0, 1].
        border: what lies outside the frame, as in ``solve_half_quadratic``.
        callback: is called with each x. The cost is the data term.

    Returns:
        The last z, (B, C, H, W), not clamped.
    """
    if steps < 1 or strength <= 0 or first_sigma <= 0:
        raise ValueError(
            f"steps, strength and first_sigma must be positive, got {steps, strength, first_sigma}"
        )
    kernel = as_blur_kernel(kernel, image)
    level = noise_level(image, kernel, noise)
    shares = [step / max(steps - 1, 1) for step in reversed(range(steps))]
    sigmas = [level * (first_sigma / level) ** share for share in shares]
    earlier = iter([None, *sigmas])

    def one_step_late(latent: Tensor, _: Tensor) -> Tensor:
        """The solver denoises before each data step, and DPIR after it."""
        sigma = next(earlier)
        return latent if sigma is None else _denoise(denoiser, latent, sigma)

    prior = Denoiser(one_step_late, 2 * strength * level.square())
    couplings = [0.5 / sigma.square() for sigma in sigmas]
    latent = solve_half_quadratic(image, kernel, [prior], couplings, border=border, callback=callback)
    return _denoise(denoiser, latent, sigmas[-1])
