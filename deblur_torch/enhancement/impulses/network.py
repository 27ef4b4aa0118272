"""A small network that alternates between finding impulses and interpolating the pixels that are left."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

MODEL = "impulse_network"
REACH = 18
"""How many pixels away an input can change the result."""
UNKNOWN_RATE = 0.08
"""Stands for each of the four rates before anything is known of them."""

_LEAST_RATE = 1e-4
_WIDTH = 16
_EXTRA_FEATURES = 8
_REFINEMENTS = 2
_NEIGHBOURS = [(y, x) for y in range(3) for x in range(3) if (y, x) != (1, 1)]
_SPREADS = ((0.45, 0.45), (1.2, 1.2), (0.3, 0.8), (0.8, 0.3))


class ImpulseEstimate(NamedTuple):
    image: Tensor
    logits: Tensor
    """(B, C, 3, H, W): each value is clean, too bright or too dark."""


def _extremes(image: Tensor) -> tuple[Tensor, Tensor]:
    return image > 254.5 / 255, image < 0.5 / 255


def impulse_rates(image: Tensor, bright: Tensor, dark: Tensor) -> Tensor:
    """The (B, 4) shares of bright, dark, white and black impulses, from maps of their probability."""
    white, black = _extremes(image)
    return torch.stack([bright * ~white, dark * ~black, bright * white, dark * black], 1).mean((2, 3, 4))


def _layers(inputs: int, width: int) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, width, 3, padding=1),
        nn.ReLU(True),
        nn.Conv2d(width, width, 3, padding=1),
        nn.ReLU(True),
    )


def _joined(*features: Tensor) -> Tensor:
    """Concatenate the channels, in the layout in which convolutions are fastest."""
    return torch.cat([feature.permute(0, 2, 3, 1) for feature in features], 3).permute(0, 3, 1, 2)


class ImpulseNetwork(nn.Module):
    """Maps (B, C, H, W) and the (B, 4) of ``impulse_rates`` to an ``ImpulseEstimate``.

    The channels share their weights, and each also sees the others' interpolation residuals. The
    rates enter the logits as a prior. A value moves in proportion to its probability of being an impulse.
    """

    def __init__(self) -> None:
        super().__init__()
        self.first = _layers(16, _WIDTH)
        self.refiners = nn.ModuleList(_layers(_WIDTH + _EXTRA_FEATURES, _WIDTH) for _ in range(_REFINEMENTS))
        self.judges = nn.ModuleList(nn.Conv2d(_WIDTH, 3, 1) for _ in range(_REFINEMENTS + 1))
        self.repairer = _layers(_WIDTH + _EXTRA_FEATURES, 2 * _WIDTH)
        self.correction = nn.Conv2d(2 * _WIDTH, 1, 1)
        offsets = torch.arange(-3.0, 4.0)
        distances = [((offsets.unsqueeze(1) / y) ** 2 + (offsets / x) ** 2).sqrt() for y, x in _SPREADS]
        self.log_kernels = nn.Parameter(-torch.stack(distances).unsqueeze(1).clamp_max(9))

    def _interpolate(self, planes: Tensor, trust: Tensor) -> Tensor:
        """Four weighted means of each value's trusted neighbours, leaving out the value itself."""
        centre = (torch.arange(49, device=planes.device) == 24).view(7, 7)
        kernels = self.log_kernels.masked_fill(centre, -torch.inf).flatten(1).softmax(1).view(-1, 1, 7, 7)
        weights = trust + 1e-3
        # One copy for each kernel makes the convolution depthwise, which is three times as fast.
        copies = _joined(*(x.expand(-1, len(kernels), -1, -1) for x in (weights * planes, weights)))
        with torch.autocast("cpu", enabled=False):
            blurred = F.conv2d(copies, kernels.repeat(2, 1, 1, 1), padding=3, groups=copies.shape[1])
        sums, totals = blurred.contiguous().chunk(2, 1)
        return (sums + 1e-9 * planes) / (totals + 1e-9)

    @staticmethod
    def _from_other_channels(residual: Tensor, trust: Tensor, channels: int) -> tuple[Tensor, Tensor]:
        """The mean residual of the pixel's other trusted channels, and their distrust; both zero for grey."""

        def others(planes: Tensor) -> Tensor:
            pixels = planes.unflatten(0, (-1, channels))
            return (pixels.sum(1, keepdim=True) - pixels).flatten(0, 1)

        support = others(trust)
        return others(trust * residual) / (support + 0.1), support / 2

    def forward(self, image: Tensor, rates: Tensor) -> ImpulseEstimate:
        batch, channels, height, width = image.shape
        planes = image.reshape(-1, 1, height, width)
        rates = rates.repeat_interleave(channels, 0).view(-1, 4, 1, 1) + _LEAST_RATE
        extreme = torch.cat(_extremes(planes), 1)
        between_rates, extreme_rates = rates.log().chunk(2, 1)
        prior = F.pad(torch.where(extreme, extreme_rates, between_rates), (0, 0, 0, 0, 1, 0)) / 2
        padded = F.pad(planes, (1, 1, 1, 1), "replicate")
        around = torch.cat([padded.narrow(2, y, height).narrow(3, x, width) for y, x in _NEIGHBOURS], 1)
        hidden = self.first(
            _joined(
                2 * F.softsign(8 * (planes - around)),
                4 * (planes - around.mean(1, keepdim=True)),
                2 * planes - 1,
                extreme.to(planes.dtype),
                3 * rates.sqrt().expand(-1, -1, height, width),
            )
        )
        evidence = torch.zeros_like(prior)
        for judge, refiner in zip(self.judges, [*self.refiners, None], strict=True):
            evidence = evidence + 4 * judge(hidden).to(planes.dtype).contiguous()
            trust = (evidence + prior).softmax(1).narrow(1, 0, 1)
            means = self._interpolate(planes, trust)
            guess = means.narrow(1, 0, 1)
            shared, support = self._from_other_channels(planes - guess, trust, channels)
            common = (2 * trust - 1, 10 * shared, support, 2 * F.softsign(4 * (planes - guess)))
            if refiner is not None:
                extra = _joined(2 * F.softsign(16 * (planes - means - shared / 2)), *common)
                hidden = hidden + refiner(_joined(hidden, extra.to(hidden.dtype)))
        extra = _joined(16 * (torch.lerp(guess, planes, trust) - means), *common)
        correction = self.correction(self.repairer(_joined(hidden, extra.to(hidden.dtype))))
        repaired = torch.lerp(guess + shared / 2 + correction.to(planes.dtype) / 8, planes, trust)
        return ImpulseEstimate(
            repaired.view(image.shape), (evidence + prior).view(batch, channels, 3, height, width)
        )
