"""One round of blind estimation at one scale."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2
from torch.nn import functional as F

from deblur_torch.deconvolution.half_quadratic import extend, geometric_couplings
from deblur_torch.deconvolution.terms import roughness
from deblur_torch.estimation.blind.kernel_fit import fit_kernel
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.ops import derivative, derivative_adjoint, fast_size, transfer_function, wrap_smoothly
from deblur_torch.ops.constants import without_gradients
from deblur_torch.ops.fourier import power, smoothed_spectrum
from deblur_torch.ops.pooling import window_mean

_FIRST_THRESHOLD = 30
_LAST_COUPLING = 1.6
_COUPLING_GROWTH = 2.5
_NOISE_WEIGHT = 3
_SMOOTHNESS = 2
_LEAK = 0.01
_EXPONENT = 0.7
_EXCESS_WEIGHT = 0.3


class Round(NamedTuple):
    """The settings that change from round to round."""

    weight: float
    """Of the L0 prior, in units of the photo's contrast."""
    whitening: float
    """From 0, where the kernel's fit weighs all frequencies of the gradients alike, to 1."""
    ridge: float
    sparsity: float
    steps: int
    """Of the kernel's fit."""


def _off_the_rim(grey: Tensor, size: int) -> Tensor:
    """Falls to 0 near the frame, where the latent image rests on a guess of what lies beyond."""

    def ramp(side: int) -> Tensor:
        position = torch.arange(side, dtype=grey.dtype, device=grey.device) + 0.5
        return (4 * torch.minimum(position, side - position) / min(size, side / 5) - 1).clamp(0, 1)

    return (ramp(grey.shape[-2]).unsqueeze(1) * ramp(grey.shape[-1]))[None, None]


def _balancing_weights(gradients: Tensor, weights: Tensor, size: int) -> Tensor:
    """A smooth factor on the (B, 2, H, W) gradients that attenuates the regions where they are strongest.

    Otherwise one fence or frame line dominates the fit, and the kernel repeats at its period.
    """
    planes = torch.cat([gradients.square(), weights], 1)
    cells = F.avg_pool2d(planes, min(max(size // 3, 2), *planes.shape[-2:]), ceil_mode=True)
    smooth = F.avg_pool2d(F.avg_pool2d(F.pad(cells, (2, 2, 2, 2)), 3, 1), 3, 1)
    (energy, known), (local_energy, locally_known) = cells.chunk(2, 1), smooth.chunk(2, 1)

    def total(values: Tensor) -> Tensor:
        return values.sum((1, 2, 3), keepdim=True) + 1e-12

    factor = 1 / (1 + local_energy / (locally_known + 1e-3) * total(known) / total(energy))
    factor = factor * total(energy) / total(energy * factor)
    return F.interpolate(factor.sqrt(), size=gradients.shape[-2:], mode="bilinear")


class Level:
    """The photo at one scale, on a periodic canvas with room for a kernel of ``size``.

    The padding, clipped pixels and what the mask leaves out are unknown. The restoration sees there what
    its last step predicted, and the kernel's fit does not look there at all.
    """

    def __init__(self, observation: Observation, size: int, contrast: Tensor) -> None:
        grey = observation.grey
        self.shape = tuple(2 * fast_size((side + size + 1) // 2) for side in grey.shape[-2:])
        self.measured = self.completed = self.latent = wrap_smoothly(grey, self.shape)
        self.known, self.clipped = (
            extend(observation.known(), self.shape),
            extend(observation.clipped, self.shape),
        )
        self.weights = self.known * torch.cat([self.known.roll(-1, 3), self.known.roll(-1, 2)], 1)
        self.weights = self.weights * extend(_off_the_rim(grey, size) * observation.fitted, self.shape)
        self.count = self.weights.sum((1, 2, 3), keepdim=True) + 1
        self.gradients = torch.cat([derivative(self.measured, axis) for axis in "xy"], 1) * self.weights
        self.balance = _balancing_weights(self.gradients, self.weights, size)
        self.roughness = roughness(self.shape, grey)
        self.contrast, self.noise = contrast, observation.noise.square() / contrast
        self._spectrum: Tensor | None = None

    def _complete(self, prediction: Tensor) -> None:
        at_least_white = torch.addcmul(prediction, self.clipped, (self.measured - prediction).relu())
        self.completed, self._spectrum = torch.lerp(at_least_white, self.measured, self.known), None

    def _completed_spectrum(self) -> Tensor:
        self._spectrum = rfft2(self.completed) if self._spectrum is None else self._spectrum
        return self._spectrum

    def sparse_gradients(self, transfer: Tensor, gain: Tensor, weight: float) -> Tensor:
        """The gradients (B, 2, H, W) of the x that minimises ``|k * x - y|^2 + weight contrast |grad x|_0``.

        Half-quadratic splitting, as in ``solve_half_quadratic``, but with unknown pixels anywhere.
        Every round starts from the photo: the last estimate would keep the edges of the kernel that made it.
        """
        scale = self.contrast * (1 + _NOISE_WEIGHT * self.noise / weight)
        back = transfer.conj().resolve_conj()
        latent, data = self.completed, back * self._completed_spectrum()

        def edges(coupling: float) -> tuple[Tensor, Tensor]:
            across, down = derivative(latent, "x"), derivative(latent, "y")
            with without_gradients():
                kept = across.square().addcmul_(down, down).sub_(scale * (weight / coupling)).relu_().sign_()
            return across * kept, down * kept

        couplings = geometric_couplings(weight / _FIRST_THRESHOLD, _LAST_COUPLING, _COUPLING_GROWTH)
        for step, coupling in enumerate(couplings):
            across, down = edges(coupling)
            pull = rfft2(derivative_adjoint(across, "x") + derivative_adjoint(down, "y"))
            inverse = gain.add(self.roughness, alpha=coupling).reciprocal()
            spectrum = data.add(pull, alpha=coupling) * inverse
            latent = irfft2(spectrum, s=self.shape)
            if step % 4 == 1:
                self._complete(irfft2(spectrum * transfer, s=self.shape))
                data = back * self._completed_spectrum()
        self.latent = latent
        return torch.cat(edges(couplings[-1] * _COUPLING_GROWTH), 1)

    def negative_log_likelihood(self, kernel: Tensor) -> Tensor:
        """About twice the negative log likelihood (B, 1, 1, 1) of the photo under ``kernel``, per pixel.

        A filter whitens the blur away, and the gradients that it leaves are scored under a hyper-Laplacian
        of any scale, plus the filter's log determinant. That last term is what the L0 cost lacks,
        and why that favours no blur.
        """
        transfer = transfer_function(kernel, self.shape)
        gain = power(transfer)
        variance = gain + _LEAK + self.noise * self.roughness
        whitening = transfer.conj() * ((gain + 1e-6) * variance).rsqrt()
        self.completed, self._spectrum = self.measured, None
        with without_gradients():
            self.sparse_gradients(transfer, gain, 0.2)  # settles the unknown pixels
        latent = irfft2(self._completed_spectrum() * whitening, s=self.shape)
        squared = derivative(latent, "x").square() + derivative(latent, "y").square() + 0.003 * self.contrast
        norm = (squared ** (_EXPONENT / 2) * self.known).sum((2, 3), keepdim=True) + 1e-12
        return norm.log() * (2 / _EXPONENT) + variance.log().mean((2, 3), keepdim=True)

    def edge_area(self, transfer: Tensor) -> Tensor:
        """The log (B, 1, 1, 1) of the share of the frame that edges cover after a linear deconvolution.

        Blur and ringing both raise it (Krishnan, Tay and Fergus, "Blind deconvolution using a normalized
        sparsity measure").
        """
        inverse = transfer.conj() / (power(transfer) + (0.01 + self.noise) * self.roughness + 1e-6)
        latent = irfft2(self._completed_spectrum() * inverse, s=self.shape)
        squared = torch.cat([derivative(latent, axis) for axis in "xy"], 1).square() * self.weights
        total, energy = (part.sum((1, 2, 3), keepdim=True) + 1e-12 for part in (squared.sqrt(), squared))
        return (total.square() / (energy * self.count)).log()

    def residual(self, sparse: Tensor, transfer: Tensor) -> Tensor:
        """The spectrum of the photo's gradients that ``sparse`` ones, blurred, do not explain."""
        predicted = irfft2(rfft2(sparse) * transfer, s=self.shape)
        return rfft2(torch.addcmul(self.gradients, predicted, self.weights, value=-1) * self.balance)

    def taper(self) -> Tensor:
        """Falls smoothly to 0 towards what is not fitted, so that a spectrum does not show its rim."""
        return (2 * window_mean(F.pad(self.weights.prod(1, keepdim=True), [6] * 4), 13) - 1).relu()

    def refine(self, kernel: Tensor, settings: Round) -> Tensor:
        """A better (B, 1, size, size) kernel than ``kernel``."""
        transfer = transfer_function(kernel, self.shape)
        gain = power(transfer)
        sparse = self.sparse_gradients(transfer, gain, settings.weight)
        residual, edges = self.residual(sparse, transfer), rfft2(sparse * self.balance)

        # The residual is blurred texture plus noise, so it says most where both are weak.
        variance = gain + (0.005 + self.noise) * self.roughness + 0.003
        emphasis = (-settings.whitening * variance.log()).exp()
        # Long straight edges leave far more than that at their own frequencies.
        left = power(residual).sum(1, keepdim=True)
        excess = smoothed_spectrum(left * emphasis, self.shape, kernel.shape[-1])
        excess = excess / (excess.mean((2, 3), keepdim=True) + 1e-24)
        emphasis = emphasis * (-0.75 * (1 + _EXCESS_WEIGHT * excess).log()).exp()
        conjugate = edges.conj().resolve_conj()
        curvature = (conjugate * edges).sum(1, keepdim=True).real * emphasis
        pull = (conjugate * residual).sum(1, keepdim=True) * emphasis
        spread = (curvature * emphasis * left).mean((2, 3), keepdim=True)
        scatter = (spread / self.count + 1e-24).sqrt()
        smoothness = (_SMOOTHNESS * self.noise).clamp(max=0.3)
        return fit_kernel(
            kernel,
            curvature,
            pull,
            scatter,
            steps=settings.steps,
            ridge=settings.ridge,
            smoothness=smoothness,
            sparsity=settings.sparsity,
        )
