"""The error of the model ``kernel * image``, measured where the kernel's spectrum is weak."""

import torch
from torch import Tensor, nn

from deblur_torch.deconvolution.learned.highlights import near_white
from deblur_torch.deconvolution.terms import roughness
from deblur_torch.ops.checks import as_blur_kernel, image_operator
from deblur_torch.ops.fourier import fast_size, power, transfer_function
from deblur_torch.ops.perceptron import perceptron
from deblur_torch.weights.networks import Weights, trained_network

MODEL = "effective_noise"
LEAST_NOISE = 5e-4
"""Less is taken for this much: without some regularisation, rounding errors alone would ring."""

# The shipped network was trained with these sizes.
_BANDS = _DEPTHS = 7
_FEATURES = 2 * _BANDS * _DEPTHS + 3
_HIDDEN = 96
_WINDOW = 256
_MOST_WINDOWS = 3
_MOST_NOISE = 0.25


def _hats(position: Tensor, count: int) -> Tensor:
    """(B, count, N): linear shares of each of (B, 1, N) positions in knots 0 to count - 1."""
    knots = torch.arange(count, dtype=position.dtype, device=position.device).unsqueeze(1)
    return (1 - (position.clamp(0, count - 1) - knots).abs()).clamp_min(0)


def _cosine(size: int, like: Tensor, shift: float) -> Tensor:
    return torch.cos(
        (torch.arange(size, dtype=like.dtype, device=like.device) + shift) * (2 * torch.pi / size)
    )


def spectral_features(windows: Tensor, kernel: Tensor) -> Tensor:
    """(B, N, features) of (B, N, C, h, w) windows: their luma's log power by frequency and by kernel gain.

    The last two are the root of the share of clipped pixels, and the log deviation at the highest
    frequencies, which the powers are relative to.
    """
    height, width = shape = windows.shape[-2:]
    clipped = (near_white(windows).mean((2, 3, 4)).unsqueeze(2) + 1e-4).sqrt()
    luma = windows.sum(2) / windows.shape[2] ** 0.5  # white noise keeps its deviation
    taper = (1 - _cosine(height, windows, 0.5)).unsqueeze(1) * (1 - _cosine(width, windows, 0.5))
    centred = luma - luma.mean((2, 3), keepdim=True)
    spectrum = power(torch.fft.rfft2(centred * (taper / taper.square().sum().sqrt())))
    log_power = (spectrum + LEAST_NOISE**2 / 10).log().flatten(2)

    # The taper smooths the photo's spectrum, and with it the kernel's.
    smoothing = (2 + _cosine(height, windows, 0)).unsqueeze(1) * (2 + _cosine(width, windows, 0)) / 9
    overlap = torch.fft.irfft2(power(transfer_function(kernel, shape)) + 0j, s=shape)
    gain = torch.fft.rfft2(overlap * smoothing).real.clamp_min(1e-6).flatten(2)
    depths = _hats(-gain.log() / 2, _DEPTHS).mT
    bands = _hats((roughness(shape, windows).view(1, 1, -1) / 8 + 1e-9).log() / 1.3 + _BANDS - 1, _BANDS)

    counts = (bands @ depths).unsqueeze(1)
    sums = ((log_power.unsqueeze(2) * bands).flatten(1, 2) @ depths).unflatten(1, (-1, _BANDS))
    base = sums.select(2, -1).sum(2, keepdim=True) / (counts.select(2, -1).sum(2, keepdim=True) + 1e-3)
    relative = (sums - base.unsqueeze(3) * counts) / (counts + 10)
    support = (counts / (counts + 30)).expand_as(relative)
    size = torch.full_like(base, height * width / _WINDOW**2).clamp(0.01, 1).log()
    return torch.cat([relative.flatten(2) / 4, support.flatten(2), size / 2, 5 * clipped, base / 2], 2)


class NoiseNetwork(nn.Module):
    """From ``spectral_features`` to the log of the effective deviation."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = perceptron(_FEATURES, _HIDDEN)

    def forward(self, features: Tensor) -> Tensor:
        rest, base = features.split([_FEATURES - 1, 1], -1)
        return (base + self.layers(torch.cat([rest, base + 5], -1))).squeeze(-1)


def _starts(size: int, window: int) -> list[int]:
    count = min(_MOST_WINDOWS, round(size / window))
    return [
        min(max((2 * index + 1) * size // (2 * count) - window // 2, 0), size - window)
        for index in range(count)
    ]


@image_operator
def estimate_effective_noise(image: Tensor, kernel: Tensor, *, weights: Weights = None) -> Tensor:
    """The level of white noise that would harm a deconvolution as much as this photo's model errors do.

    Power at frequencies that the kernel removes is not signal. It shows sensor noise, but also compression
    and an error in the kernel, which an estimate from the finest detail misses. A small network predicts the
    level in up to nine windows; those with saturated pixels count less. Gradients reach the image and the
    kernel.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1].
        kernel: the blur k, (h, w) or (B, 1, h, w). It is scaled to sum to 1.
        weights: a file from the ``train_effective_noise`` experiment. None takes the shipped one.

    Returns:
        (B,) standard deviations, from 0.0005 to 0.25.
    """
    kernel = as_blur_kernel(kernel, image)
    height, width = (
        min(image.shape[axis], fast_size(max(_WINDOW, 3 * kernel.shape[axis]))) for axis in (2, 3)
    )
    windows = [
        image.narrow(2, top, height).narrow(3, left, width)
        for top in _starts(image.shape[2], height)
        for left in _starts(image.shape[3], width)
    ]
    network = trained_network(NoiseNetwork, MODEL, weights, image)
    features = spectral_features(torch.stack(windows, 1), kernel)
    trust = 1 / (features.select(2, -2).square() + 0.03)
    variance = ((2 * network(features).clamp(-10, 0)).exp() * trust).sum(1) / trust.sum(1)
    return variance.sqrt().clamp(LEAST_NOISE, _MOST_NOISE)
