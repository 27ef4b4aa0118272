"""The unrolled network that undoes a blur field."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.deconvolution.field.taps import Taps, from_light, planes_of, to_light
from deblur_torch.degradation.fields import BlurField
from deblur_torch.ops.colour import GAMMA
from deblur_torch.ops.pooling import block_mean

MODEL = "field_solver"
MULTIPLE = 8
"""The inner part's sides and the margin are multiples of this."""

_WIDTHS, _LAST_WIDTHS = (32, 64, 96), (48, 96, 128)
_REACHES = (3, 2)
"""For each step, how many streaks away its taps read."""
_CONDITIONS = 10
ONSET = (1.0, 2.5)
"""The lengths in pixels between which the correction grows from nothing to its full size."""


def _channels_last(planes: Tensor) -> Tensor:
    return planes.contiguous(memory_format=torch.channels_last)


class ResidualBlock(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = nn.Conv2d(width, width, 3, padding=1), nn.Conv2d(width, width, 3, padding=1)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.second(self.first(features).relu_())


class _Body(nn.Module):
    """A U-Net from half resolution down."""

    def __init__(self, inputs: int, widths: tuple[int, int, int]) -> None:
        super().__init__()
        fine, middle, coarse = widths
        self.embed = nn.Conv2d(inputs, fine, 2, 2)
        self.condition = nn.Conv2d(_CONDITIONS, fine, 1)
        self.enter = nn.Conv2d(fine, fine, 3, padding=1)
        self.downs = nn.ModuleList([nn.Conv2d(fine, middle, 2, 2), nn.Conv2d(middle, coarse, 2, 2)])
        self.blocks = nn.ModuleList(
            nn.Sequential(ResidualBlock(width), ResidualBlock(width)) for width in (middle, coarse)
        )
        self.ups = nn.ModuleList([nn.Conv2d(middle, 4 * fine, 1), nn.Conv2d(coarse, 4 * middle, 1)])
        self.middle = nn.Conv2d(middle, middle, 3, padding=1)
        self.leave = nn.Sequential(ResidualBlock(fine), ResidualBlock(fine))

    def forward(self, inputs: Tensor, conditions: Tensor, memory: Tensor | None) -> Tensor:
        fine = self.embed(_channels_last(inputs)) + self.condition(conditions)
        if memory is not None:
            fine = fine + F.pad(memory.to(fine.dtype), (0, 0, 0, 0, 0, fine.shape[1] - memory.shape[1]))
        fine = fine + self.enter(fine.relu())
        middle = self.blocks[0](self.downs[0](fine.relu()))
        middle = middle + F.pixel_shuffle(self.ups[1](self.blocks[1](self.downs[1](middle))), 2)
        middle = middle + self.middle(middle.relu())
        return self.leave(fine + F.pixel_shuffle(self.ups[0](middle), 2))


class _Step(nn.Module):
    """Weighs the taps pixel by pixel, and adds a correction."""

    def __init__(self, reach: int, widths: tuple[int, int, int]) -> None:
        super().__init__()
        self.reach = reach
        self.body = _Body(12 + reach, widths)
        self.correction = nn.Conv2d(widths[0], 12, 1)
        self.gates = nn.Conv2d(widths[0], 2 * (reach + 1) + 4, 1)
        for layer in (self.correction, self.gates):
            for parameter in layer.parameters():
                nn.init.zeros_(parameter)

    def forward(
        self, estimate: Tensor, taps: Taps, conditions: Tensor, memory: Tensor | None
    ) -> tuple[Tensor, Tensor]:
        planes = None if memory is None else planes_of(estimate)
        sums, differences, misfit = taps(planes, self.reach)
        photo = taps.inner(taps.photo)
        direction = taps.field.streak / taps.field.length
        # The network sees linear light in units of the encoded values.
        unit = (GAMMA * (photo.narrow(1, 3, 1) + 0.2) ** (GAMMA - 1)).reciprocal()

        def grey(tap: Tensor) -> Tensor:
            return tap.narrow(1, 0, 3).mean(1, keepdim=True) * unit

        smooth = F.interpolate(block_mean(estimate, 4), scale_factor=4, mode="bilinear")
        inputs = [
            2 * (estimate - smooth),
            *(grey(tap) / 2 for tap in sums),
            (sums[0].narrow(1, 0, 1) - sums[0].narrow(1, 2, 1)) * unit,
            sums[0].narrow(1, 3, 1) / 2,
            2 * grey(misfit),
            2 * misfit.narrow(1, 3, 1) if planes is None else planes.narrow(1, 3, 1) - photo.narrow(1, 3, 1),
            # Times the direction, a difference of the sides no longer depends on the streak's sign.
            *(grey(tap) * direction for tap in differences[:2]),
            differences[0].narrow(1, 3, 1).abs(),
        ]
        joined = torch.cat(inputs, 1)
        features = self.body(joined * joined.abs().add_(0.03).div_(9).rsqrt_(), conditions, memory)

        gates = F.interpolate(self.gates(features).contiguous() / 4, scale_factor=2, mode="bilinear")
        even = gates.narrow(1, 0, 2 * (self.reach + 1)).split(1, 1)
        odd = [(pair * direction).sum(1, keepdim=True) for pair in gates.narrow(1, len(even), 4).split(2, 1)]
        light = to_light(estimate) if planes is None else planes.narrow(1, 0, 3)
        encoded = F.pixel_shuffle(self.correction(features), 2) / 16
        for tap, linear_gate, encoded_gate in zip([*sums, misfit], even[::2], even[1::2], strict=True):
            linear, plain = tap.split([3, 1], 1)
            light, encoded = light.addcmul(linear, linear_gate), encoded + plain * encoded_gate
        for tap, gate in zip(differences, odd, strict=False):
            light = light.addcmul(tap.narrow(1, 0, 3), gate)
        return from_light(light) + encoded, features


class FieldSolver(nn.Module):
    """Each step reads the taps of the present estimate, and keeps its features for the next."""

    def __init__(self) -> None:
        super().__init__()
        self.steps = nn.ModuleList(_Step(reach, _WIDTHS) for reach in _REACHES)
        self.last = _Step(_REACHES[-1], _LAST_WIDTHS)

    def forward(self, image: Tensor, valid: Tensor, field: BlurField, margin: int) -> list[Tensor]:
        """Each step's estimate of the part of (B, 3, H, W) inside ``margin``, which ``field`` covers."""
        taps = Taps(image, valid, field, margin, max(_REACHES))
        photo = estimate = taps.inner(image).contiguous()
        length = field.length
        described = [
            (length + 1).log() - 2,
            field.heading,
            field.bend / (length + 2) * 10,
            (field.uncertainty / (length + 1) + 0.03).log() + 2,
            (field.uncertainty + 0.3).log(),
            4 * photo - 2,
        ]
        conditions = _channels_last(block_mean(torch.cat(described, 1), 2))
        share = ((length - ONSET[0]) / (ONSET[1] - ONSET[0])).clamp(0, 1)
        estimates, memory = [], None
        for step in self.steps:
            proposal, memory = step(estimate, taps, conditions, memory)
            estimate = torch.addcmul(photo, share, proposal - photo)
            estimates.append(estimate)
        return [*estimates, torch.lerp(estimate, self.last(estimate, taps, conditions, memory)[0], share)]
