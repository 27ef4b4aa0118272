"""Sharpness as local phase coherence (LPC-SI)."""

import math

import torch
from torch import Tensor

from deblur_torch.ops import to_grey
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.fourier import power

# The filters, the stabiliser and the decay over ranks are those of Hassen, Wang and Salama's code.
_WAVELENGTHS = (4, 6, 8)
_ORIENTATIONS = 8
_RADIAL_WIDTH, _ANGULAR_WIDTH = math.log(0.75), math.pi / _ORIENTATIONS / 1.5
_LOW_PASS, _LOW_PASS_ORDER = 0.45, 15
_STABILISER = 2 / 255
_RANK_DECAY = 1e-4
_DECAYS_KEPT = 25
_TINY = 1e-18


def _polar_frequencies(like: Tensor) -> tuple[Tensor, Tensor]:
    rows, columns = (
        torch.fft.fftfreq(side, dtype=like.dtype, device=like.device) for side in like.shape[-2:]
    )
    rows = rows.unsqueeze(1)
    return torch.hypot(rows, columns), torch.atan2(-rows, columns)


def _radial_bands(radius: Tensor) -> Tensor:
    """The (3, H, W) log-Gabor responses, from fine to coarse."""
    distances = torch.stack([(radius * wavelength).log() for wavelength in _WAVELENGTHS])
    low_pass = 1 / (1 + (radius / _LOW_PASS) ** (2 * _LOW_PASS_ORDER))
    return torch.exp(-0.5 * (distances / _RADIAL_WIDTH).square()) * low_pass


def _coherence(responses: Tensor) -> tuple[Tensor, Tensor]:
    """Of (B, 3, h, w) responses, ``max(0, cos(p1 - 3 p2 + 2 p3))`` of the phases, and the edges' strength."""
    magnitudes = (power(responses) + _TINY).sqrt()
    fine, middle, coarse = (responses / magnitudes).unbind(1)
    agreement = (fine * (middle * middle * middle).conj() * coarse * coarse).real.relu()
    strength = magnitudes.select(1, 0)
    excess = strength - strength.mean((1, 2), keepdim=True)
    variance = excess.square().sum((1, 2), keepdim=True) / max(strength.shape[1:].numel() - 1, 1)
    return agreement, (excess - 2 * (variance + _TINY).sqrt()).relu()


@image_operator
def lpc_si(image: Tensor) -> Tensor:
    """The local phase coherence sharpness index, from 0 (blurred) to 1 (sharp).

    At a sharp edge the phases of complex wavelets at scales 1, 3/2 and 2 satisfy ``p1 - 3 p2 + 2 p3 = 0``.
    The cosine of that sum is averaged over eight orientations, weighted by the finest magnitude, and the
    highest values of that map are pooled. After Hassen, Wang and Salama, "Image sharpness assessment based
    on local phase coherence", with the constants of their code. A rim of 1/16 of the shorter side is left
    out, since the filters wrap round.

    Args:
        image: (B, C, H, W) in [0, 1]; its luma is used.

    Returns:
        (B,). Gradients reach the image.
    """
    grey = to_grey(image)
    rim = int(min(grey.shape[-2:]) / 16 + 0.5)
    height, width = (side - 2 * rim for side in grey.shape[-2:])
    radius, direction = _polar_frequencies(grey)
    bands = torch.fft.fft2(grey - grey.mean((2, 3), keepdim=True)) * _radial_bands(radius)
    weighted = weights = grey.new_zeros(())
    for index in range(_ORIENTATIONS):
        turn = (direction - index * math.pi / _ORIENTATIONS + math.pi) % math.tau - math.pi
        responses = torch.fft.ifft2(bands * torch.exp(-0.5 * (turn / _ANGULAR_WIDTH).square()))
        agreement, strength = _coherence(responses.narrow(2, rim, height).narrow(3, rim, width))
        weighted, weights = weighted + agreement * strength, weights + strength
    decay = _RANK_DECAY * max(height * width - 1, 1)
    highest = (weighted / (weights + _STABILISER)).flatten(1).topk(math.ceil(_DECAYS_KEPT * decay)).values
    ranks = torch.arange(highest.shape[1], dtype=grey.dtype, device=grey.device)
    return (highest * (-ranks / decay).softmax(0)).sum(1)
