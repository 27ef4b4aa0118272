"""The small U-Net that the learned stages share."""

from collections.abc import Sequence
from itertools import pairwise

from torch import Tensor, nn
from torch.nn import functional as F


def conv_block(inputs: int, outputs: int, stride: int = 1, normalised: bool = True) -> nn.Sequential:
    return nn.Sequential(
        nn.Conv2d(inputs, outputs, 3, stride, 1, bias=not normalised),
        nn.BatchNorm2d(outputs) if normalised else nn.Identity(),
        nn.ReLU(inplace=True),
    )


class _Residual(nn.Module):
    def __init__(self, width: int, normalised: bool = True) -> None:
        super().__init__()
        self.block = conv_block(width, width, 1, normalised)

    def forward(self, features: Tensor) -> Tensor:
        return features + self.block(features)


class UNet(nn.Module):
    """Maps ``widths[0]`` channels to as many, at any size. Each further width is a level at half the size.

    ``depths`` counts the residual convolutions of each level on the way down. ``normalised`` adds batch
    normalisation to each convolution.
    """

    def __init__(self, widths: Sequence[int], depths: Sequence[int], normalised: bool = True) -> None:
        super().__init__()
        self.encoders = nn.ModuleList(
            nn.Sequential(*[_Residual(width, normalised) for _ in range(depth)])
            for width, depth in zip(widths, depths, strict=True)
        )
        self.downs = nn.ModuleList(
            conv_block(fine, coarse, 2, normalised) for fine, coarse in pairwise(widths)
        )
        self.ups = nn.ModuleList(nn.Conv2d(coarse, fine, 1) for fine, coarse in pairwise(widths))
        self.decoders = nn.ModuleList(conv_block(width, width, 1, normalised) for width in widths[:-1])

    def forward(self, features: Tensor, extras: Sequence[nn.Module] = ()) -> Tensor:
        """``extras`` act on the way up, one a level from the coarsest on."""
        waiting = list(extras)
        skips = [self.encoders[0](features)]
        for level, down in enumerate(self.downs, 1):
            skips.append(self.encoders[level](down(skips[-1])))
        features = skips.pop()
        for level, skip in reversed(list(enumerate(skips))):
            features = waiting.pop(0)(features) if waiting else features
            raised = F.interpolate(self.ups[level](features), scale_factor=2)
            features = self.decoders[level](
                skip + raised.narrow(2, 0, skip.shape[2]).narrow(3, 0, skip.shape[3])
            )
        return features
