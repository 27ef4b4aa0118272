"""The parts of a photo that are in focus and still, and whether the rest is defocused or moved."""

from torch import Tensor, nn

from deblur_torch.detection.oriented_energy import FEATURES, oriented_energy
from deblur_torch.ops.padding import pad
from deblur_torch.ops.unet import UNet

MODEL = "focus"
WIDEST_DISK = 22
"""The greatest diameter of defocus that the network is trained on, in pixels."""

_WIDTHS = (24, 32, 40)


class FocusNet(nn.Module):
    """From (B, C, H, W) to (B, 2, H / 4, W / 4) log odds.

    The first are high at and near detail that is sharp in every direction, but not at lettering over the
    photo. The second say that a place which is not sharp is out of focus, and did not move.
    """

    stride = 4

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Sequential(
            *(nn.Conv2d(FEATURES, 48, 1, bias=False), nn.BatchNorm2d(48), nn.ReLU(True)),
            nn.Conv2d(48, _WIDTHS[0], 1),
        )
        self.body = UNet(_WIDTHS, (1, 1, 2))
        self.head = nn.Conv2d(_WIDTHS[0], 2, 1)

    def forward(self, image: Tensor) -> Tensor:
        height, width = image.shape[-2:]
        image = pad(image, (0, -width % self.stride, 0, -height % self.stride), "replicate")
        return self.head(self.body(self.embed(oriented_energy(image))))
