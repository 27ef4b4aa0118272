"""The network that finds what was drawn over a blurred picture."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.ops.padding import pad
from deblur_torch.ops.pooling import window_mean
from deblur_torch.ops.unet import UNet, conv_block

MODEL = "overlays"

_WIDTHS = (16, 24, 32, 40)


class OverlayNet(nn.Module):
    """From (B, C, H, W) to the log odds (B, 1, H, W) that lettering or a graphic covers each pixel."""

    def __init__(self) -> None:
        super().__init__()
        self.enter = conv_block(24, _WIDTHS[0])
        self.body = UNet(_WIDTHS, (0, 1, 1, 1))
        self.head = nn.Conv2d(_WIDTHS[0], 4, 3, padding=1)
        nn.init.constant_(self.head.get_parameter("bias"), -3)

    def forward(self, image: Tensor) -> Tensor:
        height, width = image.shape[-2:]
        image = pad(image, (1, 1 + width % 2, 1, 1 + height % 2), "replicate")
        colour = F.pad(image, [-1] * 4).expand(-1, 3, -1, -1)
        detail = 16 * (colour - window_mean(image, 3))
        grey = detail.mean(1, keepdim=True)
        chroma = detail.narrow(1, 0, 2) - grey  # a translucent colour may hardly change the brightness
        planes = F.pixel_unshuffle(
            torch.cat([2 * colour - 1, 2 * F.softsign(grey), 2 * F.softsign(chroma)], 1), 2
        )
        logits = self.head(self.body(self.enter(planes.contiguous(memory_format=torch.channels_last))))
        return F.pixel_shuffle(logits, 2).narrow(2, 0, height).narrow(3, 0, width)
