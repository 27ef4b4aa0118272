"""Saturated pixels break the linear model. Near them, the observation is corrected before the division."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.deconvolution.half_quadratic import crop, extend
from deblur_torch.deconvolution.learned.prior import cell_mean
from deblur_torch.deconvolution.learned.spectra import BlurSpectra
from deblur_torch.ops.colour import from_opponent, to_opponent
from deblur_torch.ops.fourier import fourier_filter

# Each pair holds the ends of a ramp from 0 to 1. How the values were chosen is not recorded.
_WHITE = (0.975, 0.995)
_SOURCE = (0.15, 0.35)  # the share of its light that a pixel must send to white pixels to be white itself
_TOLERANCE = 0.02  # for compression and for errors in the kernel
_EVIDENCE = (5e-4, 3e-3)
_INSIDE = (0.85, 0.98)
_FAINTEST_REACH = 1e-3


@dataclass(frozen=True)
class Highlights:
    clipped: Tensor
    """(B, C, H, W) in [0, 1], for each of red, green and blue."""
    reach: Tensor
    """(B, 1, H / 4, W / 4): how much of its light a pixel shares with clipped ones; zero far from them."""
    inside: Tensor
    """(B, C, H, W) in [0, 1]: the pixels of the scene whose light falls on clipped pixels alone."""

    def capped(self, latent: Tensor) -> Tensor:
        """Limit the estimate to 1 near saturated pixels, since the data do not determine values above it."""
        near = F.interpolate((self.reach * 100).clamp(max=1), size=latent.shape[-2:])
        latent = torch.addcmul(latent, near, (latent - 1).relu_(), value=-1)
        return torch.addcmul(latent, self.inside, 1 - latent)


def may_be_clipped(image: Tensor, noise: Tensor) -> Tensor:
    """(B, 1, 1, 1) booleans: whether the image reaches white, and passes it by no more than its noise."""
    brightest = image.detach().amax((1, 2, 3), keepdim=True)
    return (brightest > _WHITE[1]) & (brightest < 1.02 + 6 * noise.detach())


def _ramp(values: Tensor, ends: tuple[float, float]) -> Tensor:
    return (values - ends[0]).div_(ends[1] - ends[0]).clamp(0, 1)


def near_white(image: Tensor) -> Tensor:
    """Rises from 0 to 1 just under 1, since compression scatters clipped values."""
    return _ramp(image, _WHITE)


def overexposure(image: Tensor, blur: BlurSpectra) -> Tensor:
    """(B, 1, 1, 1) in [0, 1]: the confidence that the scene was brighter than white somewhere.

    White paper is white without being clipped, and needs no correction. If no scene value passes 1,
    every scene pixel that contributes to a white pixel is white itself, which gives a lower bound on the
    pixels around it. Only pixels under that bound are evidence of saturation.
    """
    brightest = image.amax(1, keepdim=True)
    white = torch.fft.rfft2(extend(near_white(brightest), blur.shape))
    sources = _ramp(torch.fft.irfft2(white * blur.transfer.conj_physical(), s=blur.shape), _SOURCE)
    floor = crop(fourier_filter(sources, blur.transfer), image.shape)
    shortfall = extend((floor - brightest - (_TOLERANCE + 2 * blur.noise)).relu(), blur.shape)
    return _ramp(fourier_filter(shortfall, blur.power).amax((2, 3), keepdim=True), _EVIDENCE)


def find_highlights(image: Tensor, overexposed: Tensor, blur: BlurSpectra) -> Highlights:
    """The clipped pixels of an RGB or grey image, weighted by its ``overexposure``."""
    clipped = extend(near_white(image) * overexposed, blur.shape)
    sources = torch.fft.rfft2(clipped) * blur.transfer.conj_physical()
    shared = cell_mean(torch.fft.irfft2(sources.mean(1, keepdim=True) * blur.transfer, s=blur.shape))
    inside = _ramp(torch.fft.irfft2(sources, s=blur.shape), _INSIDE)
    return Highlights(clipped, (shared - _FAINTEST_REACH).clamp_min(0), inside)


class OutlierCorrection(nn.Module):
    """Finds a correction to the data, near highlights alone, that the kernel could have produced.

    It is the most likely value of an extra noise whose variance is large on clipped pixels, and near them
    where the data do not fit (in the spirit of Cho, Wang and Lee, "Handling outliers in non-blind image
    deconvolution"). A few fixed-point steps with learned momentum approach it.
    """

    def __init__(self, rounds: int) -> None:
        super().__init__()
        self.stiffness = nn.Parameter(torch.tensor([-4.5, 0.5]))
        # The coefficients of the log odds that a pixel is an outlier: near clipped pixels, and on them.
        self.doubt = nn.Parameter(torch.tensor([1.0, 0.7, 0.7, 0.0]))
        self.clipped_doubt = nn.Parameter(torch.tensor([2.0, 0.0]))
        self.rates = nn.Parameter(torch.full((rounds,), 1.3))
        self.momenta = nn.Parameter(torch.full((rounds - 1,), 0.6))

    def forward(
        self, residual: Tensor, blur: BlurSpectra, highlights: Highlights, correction: Tensor
    ) -> tuple[Tensor, Tensor]:
        """The corrected spectrum of the opponent ``residual``, and the RGB correction.

        ``residual`` includes the earlier ``correction``.
        """
        shape, level = blur.shape, blur.level
        bias, by_noise = self.stiffness
        stiffness = (bias + by_noise * level).exp() * blur.high_pass
        precision = stiffness / (stiffness + blur.power)
        slope = from_opponent(torch.fft.irfft2(residual * precision, s=shape))
        misfit = cell_mean((slope - correction).square_())
        misfit = F.avg_pool2d(misfit, 3, 1, 1) * 1e4 + 1e-4
        bias, by_misfit, by_reach, by_noise = self.doubt
        odds = bias + by_misfit * misfit.log() + by_reach * (highlights.reach + 1e-3).log() + by_noise * level
        outliers = odds.sigmoid() * highlights.reach / (highlights.reach + 1e-2)
        outliers = F.interpolate(outliers, size=shape, mode="bilinear")
        bias, by_noise = self.clipped_doubt
        outliers = torch.addcmul(
            outliers, highlights.clipped, (1 - outliers) * (bias + by_noise * level).sigmoid()
        )

        total, change = torch.zeros_like(residual), None
        for index, rate in enumerate(self.rates):
            moved = torch.addcmul(correction, slope, rate, value=-1)
            if change is not None:
                moved.addcmul_(change, self.momenta[index - 1])
            moved = moved * outliers
            change, correction = moved - correction, moved
            spectrum = torch.fft.rfft2(change)
            total += spectrum
            if index + 1 < len(self.rates):
                slope = torch.fft.irfft2(spectrum * precision, s=shape).add_(slope)
        return residual + torch.view_as_complex(to_opponent(torch.view_as_real(total))), correction
