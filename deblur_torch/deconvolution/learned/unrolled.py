"""Half-quadratic splitting, unrolled, with a learned regulariser and a learned prior in each step."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor, nn

from deblur_torch.deconvolution.border import TOUCH_UP, UnknownBorder
from deblur_torch.deconvolution.learned.highlights import Highlights, OutlierCorrection
from deblur_torch.deconvolution.learned.prior import CELL, ContextBlock, LearnedPrior, cell_mean
from deblur_torch.deconvolution.learned.spectra import BlurSpectra
from deblur_torch.ops.precision import without_autocast

MODEL = "deconvolver"

# The shipped solver was trained with these schedules.
_CORRECTION_ROUNDS = (3, 2, 2, 0)
_REFILLED_BEFORE = (1, 2)
STEPS = len(_CORRECTION_ROUNDS)


class UnrolledStep(nn.Module):
    """One data step and one prior step. Spectra are of opponent images; the residual is ``Y - K Z``."""

    def __init__(self, index: int) -> None:
        super().__init__()
        luma, chroma = (
            ([3.5, 1.5, 0, 0, 0], [7, 2, 0, 0, 0]) if index == 0 else ([6, 0, 0, 0, 0], [8.5, 0.5, 0, 0, 0])
        )
        self.regulariser = nn.Parameter(torch.tensor([luma, chroma, chroma]).flatten())
        self.regulariser_by_noise = nn.Parameter(torch.zeros(15))
        self.regulariser_by_noise.data[::5] = 0.0 if index == 0 else -0.8
        self.relief = OutlierCorrection(_CORRECTION_ROUNDS[index]) if _CORRECTION_ROUNDS[index] else None
        self.prior = LearnedPrior()

    def _regularisation(self, blur: BlurSpectra, channels: int) -> Tensor:
        """R, for each frequency and channel."""
        weights = self.regulariser.view(3, -1) + self.regulariser_by_noise.view(3, -1) * blur.level.view(
            -1, 1, 1
        )
        with without_autocast(weights):
            logarithm = weights.narrow(1, 0, channels) @ blur.basis
        return logarithm.exp_().unflatten(2, blur.power.shape[-2:]) * blur.unit

    def fit_data(
        self, latent: Tensor | None, residual: Tensor, blur: BlurSpectra
    ) -> tuple[Tensor, Tensor, Tensor]:
        """``(conj(K) Y + R Z) / (|K|^2 + R)``, its residual, and the power of the noise in its detail."""
        regularisation = self._regularisation(blur, residual.shape[1])
        gain = (regularisation + blur.power).reciprocal_()
        update, back = residual * gain, blur.transfer.conj_physical()
        latent = update * back if latent is None else torch.addcmul(latent, update, back)
        return (
            latent,
            update * regularisation,
            gain.square() * (blur.power * (blur.noise * blur.high_pass).square()),
        )


def _misfit(residual: Tensor, blur: BlurSpectra) -> Tensor:
    """The log of the squared residual over the noise's variance, in each cell."""
    unexplained = torch.fft.irfft2(residual.narrow(1, 0, 1), s=blur.shape)
    return (cell_mean(unexplained.square()) / blur.noise.square() + 0.1).log()


def _conditions(noise_spectrum: Tensor, blur: BlurSpectra) -> Tensor:
    """(B, 3): the noise, how much the data step amplified it, and how much of the spectrum is lost."""
    amplification = noise_spectrum.narrow(1, 0, 1).mean((1, 2, 3), keepdim=True) / blur.noise.square()
    lost = blur.precision.mean((1, 2, 3), keepdim=True)
    return torch.cat([blur.level, (amplification + 1e-3).log() / 2, 2 * lost], 1).flatten(1)


class UnrolledSolver(nn.Module):
    """Works on a periodic canvas whose sides are multiples of four."""

    def __init__(self) -> None:
        super().__init__()
        self.steps: Any = nn.ModuleList(UnrolledStep(index) for index in range(STEPS))
        self.block = ContextBlock()

    def forward(
        self,
        observed: Tensor,
        blur: BlurSpectra,
        highlights: Highlights | None,
        border: UnknownBorder | None = None,
    ) -> Iterator[Tensor]:
        """From the spectrum of an opponent image, the spectrum of the estimate after each step."""
        residual, latent, memory = observed, None, None
        reach = corrected = blur.noise.new_zeros(
            len(observed), 1, blur.shape[0] // CELL, blur.shape[1] // CELL
        )
        if highlights is not None:
            reach = 3 * highlights.reach / (highlights.reach + 0.1)
            correction = torch.zeros_like(highlights.clipped)
        for index, step in enumerate(self.steps):
            if border is not None and index in _REFILLED_BEFORE:
                residual = border.fill_opponent(residual, TOUCH_UP)
            if highlights is not None and step.relief is not None:
                residual, correction = step.relief(residual, blur, highlights, correction)
                corrected = (cell_mean(correction.square()) * 1e4 + 1).log()
            latent, residual, noise_spectrum = step.fit_data(latent, residual, blur)
            error, memory = step.prior(
                torch.fft.irfft2(latent * blur.high_pass, s=blur.shape),
                noise_spectrum,
                torch.cat([_misfit(residual, blur), reach, corrected], 1),
                _conditions(noise_spectrum, blur),
                memory,
                self.block if index else None,  # the first step is the fast preset
            )
            error = torch.fft.rfft2(error)
            latent = latent - error
            yield latent
            residual = torch.addcmul(residual, blur.transfer, error)
            del error, noise_spectrum
