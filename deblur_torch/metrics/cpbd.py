"""Sharpness as the cumulative probability of blur detection (CPBD)."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.colour import to_grey
from deblur_torch.ops.padding import pad

# The block, the edge share, the contrast, the slope and the 63 % limit are Narvekar and Karam's.
_BLOCK = 64
_LEAST_EDGE_SHARE = 0.002
_LOW_CONTRAST = 50
_PSYCHOMETRIC_SLOPE = 3.6
_JUST_NOTICEABLE = 0.635
_TAN_22_5_DEGREES = 0.41421356


def _is_peak(strength: Tensor, dim: int) -> Tensor:
    around = F.pad(strength, (1, 1) if dim == 3 else (0, 0, 1, 1))
    size = strength.shape[dim]
    return (strength > around.narrow(dim, 0, size)) & (strength > around.narrow(dim, 2, size))


def _upright_edges(levels: Tensor) -> tuple[Tensor, Tensor]:
    """The thinned Sobel edges whose slope is within 22.5 degrees of the x axis, and whether each rises."""
    height, width = levels.shape[-2:]
    padded = pad(levels, 1, "replicate")
    slopes = padded.narrow(3, 2, width) - padded.narrow(3, 0, width)
    above, across, below = (slopes.narrow(2, row, height) for row in range(3))
    down = (padded.narrow(2, 2, height) - padded.narrow(2, 0, height)).narrow(3, 1, width)
    strength = ((above + 2 * across + below) / 8).square()
    strong = strength > 2 * strength.mean((2, 3), keepdim=True).sqrt()
    thin = _is_peak(strength, 2) | _is_peak(strength, 3)
    return strong & thin & (down.abs() <= _TAN_22_5_DEGREES * across.abs()), across >= 0


def _run_before(continues: Tensor) -> Tensor:
    """How many entries in a row are true, ending at each one."""
    position = torch.arange(1, continues.shape[3] + 1, dtype=torch.int32, device=continues.device)
    return position - (position * ~continues).cummax(3).values


def _widths(levels: Tensor, rising: Tensor) -> Tensor:
    """The distance between the extrema to the left and to the right of each pixel's two neighbours."""
    width = levels.shape[3]
    steps = pad(levels, (2, 2, 0, 0), "replicate").diff(dim=3)

    def extent(continues: Tensor) -> Tensor:
        left, right = _run_before(continues), _run_before(continues.flip(3)).flip(3)
        return 2 + left.narrow(3, 0, width) + right.narrow(3, 3, width)

    return torch.where(rising, extent(steps > 0), extent(steps < 0))


def _blocks(plane: Tensor) -> Tensor:
    rows, columns = (min(_BLOCK, side) for side in plane.shape[-2:])
    return plane.unfold(2, rows, rows).unfold(3, columns, columns).flatten(4).flatten(1, 3)


@image_operator
def cpbd(image: Tensor) -> Tensor:
    """The cumulative probability of blur detection: the share of vertical edges that look sharp.

    After Narvekar and Karam, "A no-reference image blur metric based on the cumulative probability of blur
    detection". An edge of width w is seen as blurred with probability ``1 - exp(-(w / n)^3.6)``, where n is 5
    pixels in a 64x64 block whose contrast is at most 50 grey levels, and 3 in any other. The score is the
    share of edges at 63 % or less, in the blocks where over 0.2 % of the pixels are edges; 0 if there are
    none.

    The luma is rounded to 8 bits. Blocks are chosen by the same Sobel edges that are measured, where the
    authors use Canny's. Noise cuts edges short, and so raises the score. No gradients.

    Args:
        image: (B, C, H, W) in [0, 1].

    Returns:
        (B,) in [0, 1]; higher is sharper.

    Examples:
        >>> import torch
        >>> from deblur_torch.metrics import cpbd
        >>> edge = torch.tensor([0.2] * 31 + [0.5] + [0.8] * 32).expand(1, 1, 64, 64)
        >>> cpbd(edge)
        tensor([1.])
    """
    levels = (to_grey(image.detach()).clamp(0, 1) * 255).round()
    edges, rising = _upright_edges(levels)
    widths, edges, levels = _blocks(_widths(levels, rising)), _blocks(edges), _blocks(levels)
    counted = edges & (edges.sum(2, keepdim=True) > _LEAST_EDGE_SHARE * edges.shape[2])
    contrast = levels.amax(2, keepdim=True) - levels.amin(2, keepdim=True)
    noticeable_width = torch.where(contrast <= _LOW_CONTRAST, 5.0, 3.0)
    seen = 1 - torch.exp(-((widths / noticeable_width) ** _PSYCHOMETRIC_SLOPE))
    sharp = (counted & (seen < _JUST_NOTICEABLE)).sum((1, 2))
    return sharp.to(image.dtype) / counted.sum((1, 2)).clamp_min(1)
