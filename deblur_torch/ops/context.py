"""A residual block that lets every cell of a feature map attend to all the others."""

from torch import Tensor, nn
from torch.nn import functional as F

_HEAD_WIDTH = 16


def _zero_convolution(inputs: int, outputs: int) -> nn.Conv2d:
    layer = nn.Conv2d(inputs, outputs, 1, bias=False)
    nn.init.zeros_(layer.weight)
    return layer


def _normalised(features: Tensor) -> Tensor:
    return F.layer_norm(features.permute(0, 2, 3, 1), features.shape[1:2]).permute(0, 3, 1, 2)


def _heads(features: Tensor) -> Tensor:
    """(B, C, H, W) as (B, heads, H * W, the width of a head)."""
    return features.movedim(1, 3).flatten(1, 2).unflatten(2, (-1, _HEAD_WIDTH)).transpose(1, 2)


class _Attention(nn.Module):
    """Self-attention without positions, so that it works alike at every size."""

    def __init__(self, width: int, pooling: int) -> None:
        super().__init__()
        self.ask = nn.Conv2d(width, width, 1)
        self.offer = nn.Conv2d(width, 2 * width, 1)
        self.tell = _zero_convolution(width, width)
        self.pooling = pooling

    def forward(self, features: Tensor) -> Tensor:
        cells = _normalised(features)
        keys, values = _heads(self.offer(F.avg_pool2d(cells, self.pooling, ceil_mode=True))).chunk(2, 1)
        weights = (_heads(self.ask(cells)) @ (keys.mT / _HEAD_WIDTH**0.5)).softmax(-1)
        attended = (weights @ values).transpose(1, 2).flatten(2).unflatten(1, features.shape[2:])
        return features + self.tell(attended.movedim(3, 1))


class Context(nn.Module):
    """Attention over the whole map, then a convolution. Untrained, it changes nothing.

    Each cell attends to squares of ``pooling`` cells a side; None leaves the attention out.
    """

    def __init__(self, width: int, pooling: int | None) -> None:
        super().__init__()
        self.attention = nn.Identity() if pooling is None else _Attention(width, pooling)
        self.local = nn.Sequential(
            nn.Conv2d(width, 2 * width, 3, 1, 1), nn.ReLU(True), _zero_convolution(2 * width, width)
        )

    def forward(self, features: Tensor) -> Tensor:
        features = self.attention(features)
        return features + self.local(_normalised(features))
