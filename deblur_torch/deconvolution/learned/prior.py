"""The prior step of the default deconvolution: a filter bank whose shrinkage a small network predicts."""

import math

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.ops.fourier import frequencies, power
from deblur_torch.ops.precision import without_autocast

CELL = 4
"""The network's coarsest cell, in pixels. The sides of its input are multiples of it."""
CLUES = 3
"""The number of input maps, at that resolution, that describe the data term."""
CONTEXT = 48
CONDITIONS = 3

_FILTERS = 32
_SUPPORT = 6
_LAGS = 2 * _SUPPORT - 1


def _random(*shape: int, gain: float) -> nn.Parameter:
    return nn.Parameter(torch.randn(shape) * gain / math.sqrt(math.prod(shape[1:])))


def _add_mixed(target: Tensor, features: Tensor, matrix: Tensor) -> Tensor:
    """Add a 1x1 convolution to ``target``, which is used up. With the channels last it is one product."""
    pixels = target.permute(0, 2, 3, 1)
    rows = features.permute(0, 2, 3, 1).flatten(0, 2).to(target.dtype)
    return pixels.flatten(0, 2).addmm_(rows, matrix.T.to(target.dtype)).view(pixels.shape).permute(0, 3, 1, 2)


def cell_mean(image: Tensor) -> Tensor:
    """(B, 1, H / 4, W / 4): the mean over each cell and all channels."""
    rows = image.unflatten(2, (-1, CELL)).sum(3).sum(1, keepdim=True)
    return F.avg_pool2d(rows, (1, CELL)) / (CELL * image.shape[1])


def _windowed_cosines() -> Tensor:
    """A nearly tight frame to start from: 24 filters (3, 6, 6) on luma, and four on each chroma channel."""
    position = (torch.arange(_SUPPORT) + 0.5) / _SUPPORT
    waves = torch.cos(
        torch.pi * 1.2 * torch.arange(5)[:, None] * (position - 0.5) + torch.pi / 2 * torch.arange(5)[:, None]
    )
    waves = F.normalize(waves * torch.sin(torch.pi * position), dim=1)
    patterns = waves[:, None, :, None] * waves[None, :, None, :]
    bank = torch.zeros(_FILTERS, 3, _SUPPORT, _SUPPORT)
    bank[:24, 0] = patterns.flatten(0, 1)[:24]
    bank[24:28, 1] = bank[28:, 2] = patterns[:2, :2].flatten(0, 1)
    return bank


def _autocovariance(spectrum: Tensor, shape: tuple[int, int]) -> Tensor:
    """The lags 0..5, -5..-1 along both axes, of a real half spectrum with an even width."""
    rows, columns = frequencies(shape, spectrum)
    lags = torch.fft.fftfreq(_LAGS, 1 / _LAGS, dtype=spectrum.dtype, device=spectrum.device) * (2 * math.pi)
    down, across = (rows * lags).T, columns.T * lags
    count = 2 - (0.25 / shape[1] > columns.T % 0.5).to(spectrum.dtype)
    even, odd = (spectrum @ (torch.cat([across.cos(), across.sin()], -1) * count)).chunk(2, -1)
    return (down.cos() @ even - down.sin() @ odd) / (shape[0] * shape[1])


class ContextBlock(nn.Module):
    """A residual block that widens the receptive field. It holds most weights, so steps share one."""

    def __init__(self) -> None:
        super().__init__()
        self.first = _random(CONTEXT, CONTEXT, 3, 3, gain=1)
        self.second = _random(CONTEXT, CONTEXT, 3, 3, gain=0.3)
        self.biases = nn.Parameter(torch.zeros(2 * CONTEXT))

    def forward(self, context: Tensor) -> Tensor:
        first_bias, second_bias = self.biases.chunk(2)
        hidden = F.conv2d(context.relu(), self.first, first_bias, padding=1).relu_()
        return F.conv2d(hidden, self.second, second_bias, padding=1).add_(context)


class LearnedPrior(nn.Module):
    """Predicts the error of a high-passed estimate in luma and chroma.

    Each filter's response is measured against the noise that the data step left in that very filter, so
    one network serves every kernel and noise level. From these magnitudes a network at a quarter of the
    resolution predicts which share of each response is error.
    """

    def __init__(self) -> None:
        super().__init__()
        bank = _windowed_cosines()
        # Kept flat, so that the optimiser does not orthogonalise their steps as a hidden layer's.
        self.analysis = nn.Parameter(bank.flatten(1).clone())
        self.synthesis = nn.Parameter(
            0.15 * F.pixel_unshuffle(bank, 2).flip(-2, -1).transpose(0, 1).flatten(1)
        )
        self.gather = _random(CONTEXT, _FILTERS, 2, 2, gain=0.5)
        self.clues = _random(CONTEXT, CLUES, gain=0.1)
        self.conditions = _random(CONTEXT, CONDITIONS, gain=0.3)
        self.spread = _random(CONTEXT, _FILTERS, 2, 2, gain=0.3)
        self.direct = nn.Parameter(-torch.eye(_FILTERS))
        self.bias = nn.Parameter(torch.zeros(CONTEXT))
        self.threshold = nn.Parameter(torch.full((_FILTERS,), 1.5))

    def forward(
        self,
        detail: Tensor,
        noise_spectrum: Tensor,
        clues: Tensor,
        conditions: Tensor,
        memory: Tensor | None,
        block: ContextBlock | None,
    ) -> tuple[Tensor, Tensor]:
        """The error, shaped like ``detail`` (B, 1 or 3, H, W), and the memory for the next step."""
        batch, channels, height, width = detail.shape
        analysis = self.analysis.view(_FILTERS, 3, _SUPPORT, _SUPPORT).narrow(1, 0, channels)
        overlap = torch.fft.irfft2(power(torch.fft.rfft2(analysis, s=(_LAGS, _LAGS))) + 0j, s=(_LAGS, _LAGS))
        with without_autocast(detail):
            variance = _autocovariance(noise_spectrum, (height, width)).flatten(1) @ overlap.flatten(1).T
        floor = variance.clamp_min(0) + 1e-3 * variance.mean(1, keepdim=True) + 1e-10
        offset = F.linear(conditions, self.conditions, self.bias)

        # A stride-2 convolution of few channels is fastest with the channels last.
        detail = detail.permute(0, 2, 3, 1).contiguous().permute(0, 3, 1, 2)
        response = F.conv2d(detail, analysis, stride=2, padding=2)
        response = response.contiguous(memory_format=torch.channels_last)
        strength = (
            (response * floor.rsqrt().view(batch, -1, 1, 1).to(response.dtype)).square_().add_(1).log_()
        )

        context = F.conv2d(strength, self.gather, stride=2)
        context = _add_mixed(context.add_(offset.view(batch, -1, 1, 1)), clues, self.clues)
        if memory is not None:
            context.add_(memory, alpha=0.5)
        context = context.relu_() if block is None else block(context)

        share = F.conv_transpose2d(context, self.spread, self.threshold, stride=2)
        share = _add_mixed(share, strength, self.direct).sigmoid_()
        # Fresh memory costs more than the product does, so without gradients it is taken in place.
        removed = share * response if share.requires_grad else share.mul_(response)
        del strength, response
        synthesis = self.synthesis.view(12, -1, 3, 3).narrow(0, 0, 4 * channels)
        error = F.conv2d(removed, synthesis, padding=1).view(batch, channels, 2, 2, height // 2, -1)
        return error.permute(0, 1, 4, 2, 5, 3).reshape(detail.shape).to(noise_spectrum.dtype), context
