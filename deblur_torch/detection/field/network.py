"""The network that estimates a blur field."""

import math
from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.degradation.fields import BlurField, streak_from
from deblur_torch.detection.field.cepstra import (
    CELL,
    LONGEST_LAG,
    SHORTEST_LAG,
    candidate_lags,
    cepstral_dips,
)
from deblur_torch.detection.network import MotionBlurNet
from deblur_torch.ops.derivatives import forward_differences
from deblur_torch.ops.pyramid import resize
from deblur_torch.ops.unet import UNet

MODEL = "field_estimator"

_EMBEDDING = 16
_KNOTS = 12
_WIDTHS = (64, 96, 128, 128)
_ROWS_AT_ONCE, _ROWS_POOLED = 8, 8
_ONSET = (0.25, 0.45)
"""The probabilities of motion between which a streak grows from nothing to its length."""


class FieldEstimate(NamedTuple):
    """The network's output on a grid of one cell to 4 pixels.

    A code is the cosine and sine of twice a streak's angle and the log of its length, if the pixel moved.
    """

    logit: Tensor
    """(B, 1, h, w): the log odds that the pixel moved."""
    code: Tensor
    """(B, 3, h, w)."""
    bend: Tensor
    """(B, 2, h, w), as a share of the length."""
    log_error: Tensor
    """(B, 1, h, w): the log of the code's expected error."""
    first_code: Tensor
    """(B, 3, h, w): the code of the U-Net alone, without the cepstra."""
    lag_logits: Tensor
    """(B, cells, K): for each cell of 16 pixels, the evidence for each candidate streak."""

    def field(self, shape: tuple[int, int]) -> BlurField:
        """The field for the picture that the network saw, resized to ``shape``."""
        planes = resize(torch.cat([self.logit, self.code, self.bend, self.log_error], 1), shape)
        logit, heading, log_length, bend, log_error = planes.split([1, 2, 1, 2, 1], 1)
        scale = math.sqrt(shape[0] * shape[1] / self.logit.shape[-2:].numel()) / MotionBlurNet.stride
        probability, length = logit.sigmoid(), scale * log_length.clamp(max=4.5).exp()
        length = length * ((probability - _ONSET[0]) / (_ONSET[1] - _ONSET[0])).clamp(0, 1)
        uncertainty = length * (log_error.clamp(max=1).exp() + 1 - probability)
        return BlurField(streak_from(heading, length), bend * length, uncertainty)


def _started_at(layer: nn.Conv2d, bias: list[float]) -> nn.Conv2d:
    """The layer, giving ``bias`` in its first outputs until it is trained."""
    with torch.no_grad():
        layer.weight[: len(bias)] = 0
        layer.get_parameter("bias")[: len(bias)] = torch.tensor(bias)
    return layer


def _cells(planes: Tensor) -> Tensor:
    return planes.flatten(2).mT


def _shared(embedding: Tensor, weight: Tensor, nearness: Tensor, dips: Tensor, columns: int) -> Tensor:
    """Each cell's mean of the dips of nearby cells that look as if they moved alike."""
    index = torch.arange(dips.shape[1], device=dips.device)
    places = torch.stack([index % columns, index // columns]).to(dips.dtype)
    parts = []
    for start in range(0, len(index), _ROWS_AT_ONCE * columns):
        count = min(_ROWS_AT_ONCE * columns, len(index) - start)
        first = max(start - _ROWS_POOLED * columns, 0)
        pooled = min(start + count + _ROWS_POOLED * columns, len(index)) - first
        keys = embedding.narrow(1, first, pooled)
        across, down = (
            (axis.narrow(0, start, count).unsqueeze(1) - axis.narrow(0, first, pooled)).square()
            for axis in places
        )
        apart = across + down
        logits = embedding.narrow(1, start, count) @ keys.mT - keys.square().sum(2).unsqueeze(1) / 2
        logits = logits + weight.narrow(1, first, pooled).mT - apart * nearness.narrow(1, start, count)
        parts.append(logits.clamp_min(logits.amax(2, True) - 30).softmax(2) @ dips.narrow(1, first, pooled))
    return torch.cat(parts, 1)


class _Refiner(nn.Module):
    """A U-Net on both estimates of the streaks, and on the photo's own gradients.

    A limb is thinner than a cepstrum's window, and shows its streak only in the width of its edges.
    """

    def __init__(self) -> None:
        super().__init__()
        self.estimates = nn.Conv2d(44, 96, 1)
        self.slopes = nn.Conv2d(6, 96, MotionBlurNet.stride, MotionBlurNet.stride, bias=False)
        self.merge = nn.Conv2d(96, _WIDTHS[0], 3, padding=1)
        self.levels = UNet(widths=_WIDTHS, depths=(1, 2, 2, 1), normalised=False)
        self.leave = _started_at(nn.Conv2d(_WIDTHS[0], _WIDTHS[0], 1), [0] * _WIDTHS[0])

    def forward(self, estimates: Tensor, image: Tensor) -> Tensor:
        slopes = torch.cat(forward_differences(image.expand(-1, 3, -1, -1)), 1)
        slopes = (slopes * slopes.abs().add_(0.02).div_(64).rsqrt_()).contiguous(
            memory_format=torch.channels_last
        )
        merged = self.merge((self.estimates(estimates) + self.slopes(slopes)).relu_()).relu_()
        return merged + self.leave(self.levels(merged))


class BlurFieldNet(nn.Module):
    """The detector's U-Net, whose rough streaks are made exact by local cepstra.

    The U-Net gives a prior over candidate streaks, and says which cells may pool their cepstra. The
    posterior's mean replaces the rough streak with a weight from a second U-Net, which also carries exact
    streaks into the parts that have none.
    """

    def __init__(self) -> None:
        super().__init__()
        self.trunk = MotionBlurNet()
        self.cell = nn.Sequential(
            nn.Conv2d(36, 64, 3, padding=1), nn.ReLU(True), nn.Conv2d(64, 64, 1), nn.ReLU(True)
        )
        self.settings = _started_at(nn.Conv2d(64, 7, 1), [0.5, 0.5, 1.5, 0.7, 0.0, -2.0, 0.0])
        self.embed = nn.Conv2d(68, _EMBEDDING, 1)
        self.gains = nn.Parameter(torch.zeros(4, _KNOTS))
        self.body = _Refiner()
        self.head = _started_at(nn.Conv2d(_WIDTHS[0], 8, 1), [0, 0, 0, 0, 0, 0, 0, -1.0])

    def _lag_logits(self, image: Tensor, pooled: Tensor) -> Tensor:
        codes = candidate_lags(image.dtype, image.device).codes
        log_lengths = codes.select(1, 2)
        place = (log_lengths - math.log(SHORTEST_LAG)) * ((_KNOTS - 1) / math.log(LONGEST_LAG / SHORTEST_LAG))
        knots = torch.arange(_KNOTS, dtype=image.dtype, device=image.device).unsqueeze(1)
        gains = 3 * self.gains @ (1 - (place - knots).abs()).relu()
        scale = log_lengths.exp() * gains.narrow(0, 0, 3).exp()
        fine, coarse = cepstral_dips(image)

        hidden = self.cell(pooled)
        settings = _cells(self.settings(hidden))
        own_fine, own_coarse, of_shared, by_angle, by_length, nearness = (
            settings.narrow(2, 0, 6).exp().split(1, 2)
        )
        rough = pooled.narrow(1, 32, 4)
        embedding = _cells(self.embed(torch.cat([hidden, rough], 1)))
        heading, log_length = _cells(rough).narrow(2, 1, 3).split([2, 1], 2)
        both = torch.lerp(fine, coarse, ((log_lengths.exp() - 8) / 14).clamp(0, 1))
        shared = _shared(embedding, settings.narrow(2, 6, 1), nearness, both, pooled.shape[3])
        logits = (heading * by_angle * 2) @ codes.narrow(1, 0, 2).T + (gains.select(0, 3) - log_lengths)
        logits = logits.addcmul_((log_lengths - log_length).abs(), by_length, value=-3)
        gates = own_fine, own_coarse, 2 * of_shared
        for dips, by_lag, gate in zip((fine, coarse, shared), scale, gates, strict=True):
            logits = logits.addcmul_(dips * by_lag, gate)
        return logits

    def forward(self, image: Tensor) -> FieldEstimate:
        """For (B, C, H, W) with sides that are multiples of 16."""
        features = self.trunk.features(image)
        rough = self.trunk.head(features)
        pooled = F.avg_pool2d(torch.cat([features, rough], 1), CELL // MotionBlurNet.stride)
        logits = self._lag_logits(image, pooled)

        codes = candidate_lags(image.dtype, image.device).codes
        posterior = logits.clamp_min(logits.amax(2, True) - 20).softmax(2)
        peaked = posterior.square()
        mass = peaked.sum(2, keepdim=True)
        exact = peaked @ codes / mass
        spread = posterior @ codes.square().sum(1, keepdim=True) - 2 * (posterior @ codes * exact).sum(
            2, True
        )
        spread = (spread + exact.square().sum(2, keepdim=True)).clamp_min(0) + 0.002
        # Uncertain cells weigh less than their neighbours when the grid is enlarged.
        weight = spread.rsqrt()
        summary = torch.cat([exact * weight, weight, spread.log() / 2, mass.log() / 2], 2)
        summary = resize(summary.mT.unflatten(2, pooled.shape[2:]), rough.shape)
        exact, uncertainties = summary.narrow(1, 0, 3) / summary.narrow(1, 3, 1), summary.narrow(1, 4, 2)

        logit, first = rough.split([1, 3], 1)
        change = exact - first
        merged = self.body(
            torch.cat([features, rough / 2, uncertainties + 1, change, change.abs()], 1), image
        )
        moved, gate, shift, bend, log_error = self.head(merged).split([1, 1, 3, 2, 1], 1)
        code = first + (gate - uncertainties.narrow(1, 0, 1) - 1).sigmoid() * change + shift / 4
        return FieldEstimate(logit + moved, code, bend / 10, log_error, first, logits)
