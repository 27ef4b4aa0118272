"""The network that draws a moving object's outline at mid-exposure, and its input."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.ops.colour import to_encoded, to_grey, to_linear
from deblur_torch.ops.derivatives import derivative_power
from deblur_torch.ops.fourier import fast_shape, fourier_filter, power, transfer_function
from deblur_torch.ops.padding import wrap_smoothly
from deblur_torch.ops.unet import UNet, conv_block

_STRONG, _WEAK = 0.2, 0.02
"""The weights of the gradient prior in the two inverses. The shipped network was trained with these."""


def outline_evidence(image: Tensor, kernel: Tensor, mask: Tensor) -> Tensor:
    """(B, 8, H, W): the photo, a strongly and a weakly regularised inverse of it, and the rough mask.

    The inverses show the object's edges where they were at mid-exposure. Sharp background would make them
    ring, so everything outside the mask is blurred first.
    """
    image = image.expand(-1, 3, -1, -1)
    shape = fast_shape(image.shape, kernel.shape)
    transfer = transfer_function(kernel, shape)
    roughness = derivative_power("x", shape, image) + derivative_power("y", shape, image)

    def in_frame(values: Tensor, response: Tensor) -> Tensor:
        whole = fourier_filter(wrap_smoothly(values, shape), response)
        return whole.narrow(2, 0, image.shape[2]).narrow(3, 0, image.shape[3])

    def inverse(light: Tensor, weight: float) -> Tensor:
        restored = in_frame(light, transfer.conj() / (power(transfer) + weight * roughness))
        return to_encoded(torch.maximum(restored, 0.05 * light).clamp_min(1e-4))

    light = to_linear(image)
    light = torch.lerp(in_frame(light, transfer), light, in_frame(mask, transfer).clamp(0, 1))
    return torch.cat([image, inverse(light, _STRONG), inverse(to_grey(light), _WEAK), mask], 1)


def _shifted(features: Tensor, offset: Tensor) -> Tensor:
    """Each image's features, read ``offset`` (B,) columns to the right."""
    batch, channels, height, width = features.shape
    columns = (torch.arange(width, device=features.device) + offset.view(-1, 1, 1)).clamp(0, width - 1)
    rows = torch.arange(batch * height, device=features.device).view(batch, height, 1) * width
    cells = features.permute(0, 2, 3, 1).reshape(-1, channels).index_select(0, (rows + columns).flatten())
    return cells.view(batch, height, width, channels).permute(0, 3, 1, 2)


class OutlineNet(nn.Module):
    """A U-Net on ``outline_evidence``, turned so that the motion is horizontal.

    A blurred edge ends half a streak to either side, so early features are also read from there.
    """

    def __init__(self) -> None:
        super().__init__()
        self.stem = nn.Sequential(conv_block(40, 32), conv_block(32, 32))
        self.mix = nn.Sequential(nn.Conv2d(64, 32, 1, bias=False), nn.BatchNorm2d(32), nn.ReLU(True))
        self.body = UNet(widths=(32, 48, 64, 64), depths=(0, 2, 2, 2))
        self.head = nn.Conv2d(32, 4, 3, padding=1)

    def forward(self, evidence: Tensor, length: Tensor) -> Tensor:
        """The outline's logits (B, 1, H, W), for even H and W and streak lengths (B,)."""
        photo, smooth, light, mask = evidence.split([3, 3, 1, 1], 1)
        grey = to_grey(photo)
        change = F.pad(grey.diff(dim=-1), (0, 1))
        inputs = [
            4 * photo - 2,
            8 * (smooth - photo),
            8 * (light - grey),
            (1 + (change * 100).square()).log() / 2,
            2 * mask - 1,
            (length / 14).log().view(-1, 1, 1, 1).expand_as(mask),
        ]
        cells = F.pixel_unshuffle(torch.cat(inputs, 1), 2).contiguous(memory_format=torch.channels_last)
        features = self.stem(cells)
        traces, reach = features.narrow(1, 0, 16), (length.detach() / 4).round().long()
        features = self.mix(torch.cat([features, _shifted(traces, reach), _shifted(traces, -reach)], 1))
        return F.pixel_shuffle(self.head(self.body(features)), 2)
