"""Two-class fuzzy c-means on the values of a map."""

import torch
from torch import Tensor

from deblur_torch.ops.checks import image_operator

# Differences well under the root of this are rounding, and leave a pixel undecided.
_LEAST_SQUARE = 1e-10


def check_map(image: Tensor) -> None:
    if image.shape[1] != 1:
        raise ValueError(f"a map must have one channel, got {image.shape[1]}")


@image_operator
def fuzzy_c_means(image: Tensor, *, fuzzifier: float = 2.0, iterations: int = 30) -> Tensor:
    """Split the values of a map into two classes by fuzzy c-means.

    It minimises ``sum u^fuzzifier (value - centre)^2`` over memberships u and two centres, in turn, starting
    from the mean plus and minus one deviation. Gradients reach the map.

    Args:
        image: a map, (B, 1, H, W).
        fuzzifier: the exponent of fuzzy c-means, over 1; more gives softer memberships.
        iterations: how many times both are updated.

    Returns:
        (B, 1, H, W) in [0, 1], each pixel's membership of the higher class. A flat map gives 0.5.
    """
    check_map(image)
    if fuzzifier <= 1:
        raise ValueError(f"fuzzifier must be over 1, got {fuzzifier}")
    values = image.flatten(2)
    values = values - values.narrow(2, 0, 1)
    values = values - values.mean(2, keepdim=True)
    spread = (values.square().mean(2, keepdim=True) + _LEAST_SQUARE).sqrt()

    def memberships(centres: Tensor) -> Tensor:
        low, high = ((values - centres).square() + _LEAST_SQUARE).unbind(1)
        higher = ((low / high).log() / (fuzzifier - 1)).sigmoid()
        return torch.stack([1 - higher, higher], 1)

    shares = memberships(torch.cat([-spread, spread], 1))
    for _ in range(iterations):
        weights = shares**fuzzifier
        shares = memberships((weights * values).sum(2, keepdim=True) / weights.sum(2, keepdim=True))
    return shares.select(1, 1).reshape(image.shape)
