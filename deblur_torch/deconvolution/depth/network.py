"""The network that measures and undoes defocus, pixel by pixel."""

from torch import Tensor, nn

from deblur_torch.deconvolution.gains import OCTAVES, PLANES, WIDTHS, GainNet, bands_of, described

MODEL = "refocus"


class RefocusNet(GainNet):
    """Gives each octave of detail a gain."""

    def __init__(self) -> None:
        super().__init__(PLANES, OCTAVES)
        self.radius = nn.Conv2d(WIDTHS[1], 1, 1)

    def forward(self, image: Tensor) -> tuple[Tensor, Tensor]:
        """From (B, 3, H, W) to the change that refocuses it, and (B, 1, H / 4, W / 4): log(1 + radius)."""
        bands = bands_of(image)
        change, features = self.change_of(described(image, bands), bands)
        return change, self.radius(features) + 1
