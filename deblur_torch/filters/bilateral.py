"""The joint bilateral filter, and the rolling guidance filter that repeats it."""

import functools
import math

import torch
from torch import Tensor

from deblur_torch.filters.windows import check_positive, gaussian_mean, in_tiles, trim
from deblur_torch.ops.checks import check_image, image_operator
from deblur_torch.ops.pooling import shifts

_LEAST_LOG_WEIGHT = -40.0  # subnormal numbers are slow
_VALUES_A_PIXEL = 64


def as_guide(guide: Tensor | None, image: Tensor) -> Tensor:
    """A grey or colour guide of the image's size, in its device and dtype; the image itself if None."""
    if guide is None:
        return image
    check_image(guide, "guide")
    if len(guide) != len(image) or guide.shape[-2:] != image.shape[-2:]:
        raise ValueError(f"image has shape {tuple(image.shape)} but guide has {tuple(guide.shape)}")
    return guide.to(image)


@image_operator
def joint_bilateral(
    image: Tensor, guide: Tensor | None = None, *, sigma_space: float = 2.0, sigma_range: float = 0.1
) -> Tensor:
    """The joint bilateral filter: a mean over the neighbours that are near in place and alike in a guide g.

        w(p, q) = exp(-|p - q|^2 / (2 sigma_space^2) - |g(p) - g(q)|^2 / (2 sigma_range^2))

    The window reaches two ``sigma_space`` each way. Gradients reach the image and the guide.

    Args:
        image: (B, C, H, W) in [0, 1].
        guide: (B, 1 or 3, H, W), whose edges are kept. None is the image itself.
        sigma_space: the standard deviation of the spatial weight, in pixels.
        sigma_range: the standard deviation of the range weight, on the scale [0, 1].

    Returns:
        (B, C, H, W).

    Examples:
        >>> import torch
        >>> from deblur_torch.filters import joint_bilateral
        >>> edge = torch.tensor([0.0, 0, 0, 1, 1, 1]).expand(1, 1, 6, 6)
        >>> torch.allclose(joint_bilateral(edge), edge, atol=1e-6)
        True
    """
    check_positive(sigma_space=sigma_space, sigma_range=sigma_range)
    radius = math.ceil(2 * sigma_space)
    offsets = range(-radius, radius + 1)
    nearness = [-(x * x + y * y) / (2 * sigma_space**2) for y in offsets for x in offsets]

    def neighbours(tile: Tensor) -> list[Tensor]:
        return [view for rows in shifts(tile, len(offsets), 2) for view in shifts(rows, len(offsets), 3)]

    # Summing one offset at a time is ten times as fast as kornia's unfolded windows, and needs no more memory
    # for a larger window.
    def filter_tile(tile: Tensor, guide_tile: Tensor) -> Tensor:
        colours = guide_tile / (math.sqrt(2) * sigma_range)
        centre = trim(colours, radius)
        sums, total = torch.zeros_like(trim(tile, radius)), torch.zeros_like(centre.narrow(1, 0, 1))
        for values, colour, near in zip(neighbours(tile), neighbours(colours), nearness, strict=True):
            distance = functools.reduce(torch.add, (colour - centre).square().split(1, 1))
            weight = (near - distance).clamp_min(_LEAST_LOG_WEIGHT).exp()
            sums, total = sums.addcmul(weight, values), total + weight
        return sums / total

    return in_tiles(filter_tile, [image, as_guide(guide, image)], radius, _VALUES_A_PIXEL)


@image_operator
def rolling_guidance(
    image: Tensor,
    guide: Tensor | None = None,
    *,
    sigma_space: float = 3.0,
    sigma_range: float = 0.1,
    rounds: int = 4,
) -> Tensor:
    """Remove what is smaller than ``sigma_space`` and keep the edges of what is larger.

    After Zhang, Shen, Xu and Jia, "Rolling guidance filter": each round is ``J = joint_bilateral(image, J)``.
    Gradients reach the image and the guide.

    Args:
        image: (B, C, H, W) in [0, 1].
        guide: the first J, (B, 1 or 3, H, W). None is the image under a Gaussian blur of ``sigma_space``.
        sigma_space: the standard deviation of the spatial weight, in pixels.
        sigma_range: the standard deviation of the range weight, on the scale [0, 1].
        rounds: how many times the filter runs.

    Returns:
        (B, C, H, W).
    """
    check_positive(sigma_space=sigma_space, rounds=rounds)
    result = gaussian_mean(image, sigma_space) if guide is None else guide
    for _ in range(rounds):
        result = joint_bilateral(image, result, sigma_space=sigma_space, sigma_range=sigma_range)
    return result
