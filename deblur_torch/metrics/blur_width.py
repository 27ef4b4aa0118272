"""The default blur score: the blur's width in pixels, read from the statistics of differences."""

from functools import partial
from pathlib import Path

import torch
from torch import Tensor, nn

from deblur_torch.ops import pad, to_grey
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.perceptron import perceptron
from deblur_torch.ops.pooling import window_mean
from deblur_torch.ops.pyramid import rescale
from deblur_torch.validity.default import given_or_found
from deblur_torch.weights.networks import trained_network

MODEL = "blur_width"
DIRECTIONS = ((1, 0), (1, 1), (0, 1), (-1, 1))
"""Steps (x, y), each an eighth of a turn on from the last."""
SMALLEST_SIDE = 32
"""A smaller picture has too few pixels for its score to be trusted."""

_OCTAVES = 5
_MOMENTS = 4
_MOST_SAMPLES = 2**20
_HIDDEN = 64
_WIDEST_LOG = 3.0
"""The network has seen no wider blur, and a nearly blank frame can read as far more."""
# Differences are scaled and floored so that their eighth powers stay within float32.
_GAIN, _FLOOR = 64.0, 1e-4


def _log_norms(difference: Tensor, shares: Tensor) -> Tensor:
    """The logs (B, 4) of the 1-, 2-, 4- and 8-norms. The high ones see the sharpest edges above noise."""
    square = difference.flatten(1).square() + _FLOOR
    fourth = square.square()
    powers = {1: square.sqrt(), 2: square, 4: fourth, 8: fourth.square()}
    return torch.stack([(values * shares).sum(1).log() / order for order, values in powers.items()], 1)


def _octave_statistics(grey: Tensor, invalid: Tensor) -> Tensor:
    """(B, 4, 12): for each direction its first and second differences, and a detail that is mostly noise."""
    margins = [int(side < 3) for side in grey.shape[:1:-1] for _ in range(2)]
    padded, invalid = pad(grey, margins, "replicate"), pad(invalid, margins, "replicate")
    height, width = padded.shape[-2] - 2, padded.shape[-1] - 2
    # An odd stride does not lock on to JPEG's blocks.
    stride = int((height * width / _MOST_SAMPLES) ** 0.5) | 1

    def at(x: int, y: int) -> Tensor:
        shifted = padded.narrow(2, 1 + y, height).narrow(3, 1 + x, width)
        return shifted.unfold(2, 1, stride).unfold(3, 1, stride) * _GAIN

    # Where no pixel is clear of the invalid ones, as in a coarse octave, all count.
    shares = (
        (window_mean(invalid, 3).unfold(2, 1, stride).unfold(3, 1, stride) == 0).flatten(1).to(grey.dtype)
    )
    shares = shares + (shares.sum(1, keepdim=True) == 0)
    norms = partial(_log_norms, shares=shares / shares.sum(1, keepdim=True))
    centre = at(0, 0)
    sides = [(at(x, y), at(-x, -y)) for x, y in DIRECTIONS]
    bends = [ahead + behind - 2 * centre for ahead, behind in sides]
    noise = norms(bends[1] + bends[3] - 2 * (bends[0] + bends[2]))
    return torch.stack(
        [
            torch.cat([norms(ahead - behind), norms(bend), noise], 1)
            for (ahead, behind), bend in zip(sides, bends, strict=True)
        ],
        1,
    )


def difference_statistics(image: Tensor, valid: Tensor | None = None) -> Tensor:
    """(B, 4, 60) log norms of the luma's differences in five octaves, freed of contrast."""
    grey = to_grey(image)
    octaves = [(grey, torch.zeros_like(grey) if valid is None else 1 - valid)]
    for _ in range(_OCTAVES - 1):
        octaves.append((rescale(octaves[-1][0], 0.5), rescale(octaves[-1][1], 0.5)))
    statistics = torch.cat([_octave_statistics(*octave) for octave in octaves], 2)
    return statistics - statistics.mean((1, 2), keepdim=True)


class BlurWidthNetwork(nn.Module):
    """From ``difference_statistics`` to the log of the blur's deviation (B, 4) along each direction.

    The directions share their weights, so turning or mirroring a photo only permutes the result.
    """

    def __init__(self) -> None:
        super().__init__()
        inputs = 3 * _OCTAVES * 3 * _MOMENTS + 1
        self.layers = perceptron(inputs, _HIDDEN)

    def forward(self, statistics: Tensor) -> Tensor:
        beside = (statistics.roll(1, 1) + statistics.roll(-1, 1)) / 2
        diagonal = torch.arange(len(DIRECTIONS), dtype=statistics.dtype, device=statistics.device) % 2
        flag = diagonal.view(1, -1, 1).expand(len(statistics), -1, -1)
        contrasts = [3 * (other - statistics) for other in (beside, statistics.roll(2, 1))]
        return self.layers(torch.cat([statistics, *contrasts, flag], 2)).squeeze(2)


def overall_width(logs: Tensor) -> Tensor:
    """The root mean square (B,) of the widths along the four directions."""
    return (2 * logs).exp().mean(1).sqrt()


def log_widths(image: Tensor, valid: Tensor, weights: str | Path | None = None) -> Tensor:
    """(B, 4): the log of the blur's deviation along each of ``DIRECTIONS``."""
    network = trained_network(BlurWidthNetwork, MODEL, weights, image)
    return network(difference_statistics(image, valid)).clamp(max=_WIDEST_LOG)


@image_operator
def blur_score(image: Tensor, *, valid: Tensor | None = None, weights: str | Path | None = None) -> Tensor:
    """How blurred each photo is: the standard deviation of the blur, as an RMS over four directions.

    A sharp photo scores about 0.5, a streak of length L about L / 5, and the scale ends near 16, where blank
    frames lie too. Noise, contrast and the direction of a motion hardly matter. The sharpest parts count
    most, so a subject in focus before a soft background is sharp. Pixels are the photo's own: resize photos
    to one size to compare how they will look at that size.

    A small network predicts the width from norms of the luma's differences. It was fitted on BSDS500, pages
    of print, night scenes and crops down to 32 pixels a side, under generated blur. The score of a smaller
    picture means little. Gradients reach the valid pixels.

    Args:
        image: (B, C, H, W) in [0, 1].
        valid: (B, 1, H, W) or (H, W): the pixels that count. None takes ``find_valid_pixels``, which leaves
            out borders and lettering.
        weights: a file from the ``fit_blur_score`` experiment. None takes the shipped one.

    Returns:
        (B,) in pixels; higher is blurrier.

    Examples:
        >>> import torch
        >>> from deblur_torch.metrics import blur_score
        >>> from deblur_torch.degradation import add_blur
        >>> from skimage import data
        >>> sharp = torch.tensor(data.camera()[100:164, 200:264])[None, None] / 255
        >>> bool(blur_score(add_blur(sharp, "gaussian:2")) > blur_score(sharp) + 1)
        True
    """
    return overall_width(log_widths(image, given_or_found(valid, image), weights))
