"""The spectra of the kernel and the noise that the default deconvolution uses."""

from dataclasses import dataclass

import torch
from torch import Tensor

from deblur_torch.deconvolution.terms import roughness
from deblur_torch.ops.fourier import power

# The shipped solver was trained with these.
_HIGH_PASS_KNEE = 0.05
_GRADIENT_PRECISION = 100.0


@dataclass(frozen=True)
class BlurSpectra:
    """The spectra that depend only on the kernel, the noise and the canvas; tiles share them."""

    shape: tuple[int, int]
    transfer: Tensor
    power: Tensor
    noise: Tensor
    """(B, 1, 1, 1)."""
    precision: Tensor
    """The share of each frequency of the data that a Gaussian prior takes for noise."""
    high_pass: Tensor
    unit: Tensor
    """The noise's variance, but zero at zero frequency, so that the mean is never regularised."""
    basis: Tensor
    """(B, 5, frequencies): the log of a step's regulariser is a learned sum of these."""

    @classmethod
    def of(cls, transfer: Tensor, noise: Tensor, shape: tuple[int, int]) -> "BlurSpectra":
        rough = roughness(shape, noise)
        regulariser = _GRADIENT_PRECISION * noise.square() * rough
        kernel_power = power(transfer)
        precision = regulariser / (kernel_power + regulariser)
        scale = (rough + 0.02).log() / 2
        parts = torch.ones_like(scale), scale, scale.square() / 2, (precision + 1e-3).log() / 2, precision
        basis = torch.cat([part.expand_as(precision) for part in parts], 1).flatten(2)
        high_pass = (rough / (rough + _HIGH_PASS_KNEE)).sqrt()
        unit = noise.square() * rough / (rough + 1e-5)
        return cls(shape, transfer, kernel_power, noise, precision, high_pass, unit, basis)

    @property
    def level(self) -> Tensor:
        """The log of the noise in per cent."""
        return (100 * self.noise).log()
