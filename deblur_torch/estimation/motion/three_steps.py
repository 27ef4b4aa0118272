"""The method of "Estimating the parameters of linear motion blur in the spatial and frequency domains"."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.estimation.motion.log_spectrum import (
    check_longest,
    deepest_lag,
    log_spectrum,
    masked_grey,
)
from deblur_torch.estimation.motion.result import Motion, wrap_angle
from deblur_torch.estimation.support import frame
from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.fourier import power
from deblur_torch.ops.response import hann_window
from deblur_torch.ops.rotation import rotate

# The two filters and the 4 degrees of the refinement are the paper's. The window is ours.
_EDGES = ((-1, -1, -1), (-1, 8, -1), (-1, -1, -1))
_HIGHLIGHT = ((0, 1, 0), (1, -5, 1), (0, 1, 0))
_WINDOW = (0.2, 0.7)
_NEARBY_DEGREES = 10
_REFINED_DEGREES = 4
_LINE_REACH = 0.3
_SMALLEST_SQUARE = 8


def _around(centre: Tensor, reach: int) -> Tensor:
    """(..., 2 reach + 1) values in steps of one."""
    return centre.unsqueeze(-1) + torch.arange(-reach, reach + 1, dtype=centre.dtype, device=centre.device)


def _untapered_spectrum(grey: Tensor) -> Tensor:
    """The centred log power spectrum of the largest central square of an even side."""
    side = max(min(grey.shape[-2:]) // 2 * 2, _SMALLEST_SQUARE)
    return torch.fft.fftshift((power(torch.fft.fft2(frame(grey, side), norm="ortho")) + 1e-12).log(), (2, 3))


def _ridge_angle(spectrum: Tensor) -> Tensor:
    """The motion's angle (B,) from the brightest pixel of each row, or each column, of a quadrant."""
    half = spectrum.shape[-1] // 2
    upper = spectrum.squeeze(1).narrow(1, 1, half).flip(1)
    # Rows count upwards from frequency zero, and columns outwards: left for positive angles, then right.
    quadrants = torch.stack([upper.narrow(2, 1, half).flip(2), upper.narrow(2, half, half)], 1)
    brightest, marks = torch.cat([quadrants, quadrants.mT], 1).max(3)
    marking = brightest.sum(2).argmax(1)
    first, last = (round(share * half) for share in _WINDOW)
    marks = (
        marks.gather(1, marking.view(-1, 1, 1).expand(-1, 1, half)).squeeze(1).narrow(1, first, last - first)
    )
    steps = torch.arange(first, last, dtype=spectrum.dtype, device=spectrum.device)
    slopes = torch.atan2(marks.to(steps), steps).rad2deg()
    deviations = (slopes - slopes.mean(1, keepdim=True)).abs()
    kept = deviations <= slopes.std(1, keepdim=True) + 1e-3
    slope = (slopes * kept).sum(1) / kept.sum(1)
    return torch.where(marking < 2, slope, 90 - slope) * (1 - 2 * (marking % 2))


def _line_means(spectrum: Tensor, angles: Tensor, offsets: Tensor) -> Tensor:
    """The mean (B, A, K) along lines parallel to the ridge of (B, A) angles, at (B, K) bins from the centre.

    The spectrum is symmetric, so a line's twin on the other side has the same mean.
    """
    side = spectrum.shape[-1]
    along = _around(spectrum.new_zeros(()), round(_LINE_REACH * side))
    radians, across = angles.deg2rad().view(*angles.shape, 1, 1), offsets.view(len(offsets), 1, -1, 1)
    x, y = across * radians.cos() + along * radians.sin(), along * radians.cos() - across * radians.sin()
    grid = (torch.stack([x, y], -1).flatten(1, 2) + 0.5) * (2 / side)
    return (
        F.grid_sample(spectrum, grid, padding_mode="border", align_corners=False).mean(-1).view(x.shape[:3])
    )


def _darkest(spectrum: Tensor, angles: Tensor, offsets: Tensor) -> Tensor:
    darkest = _line_means(spectrum, angles, offsets).sum(2).argmin(1, keepdim=True)
    return angles.gather(1, darkest).squeeze(1)


def _dark_band(spectrum: Tensor, angle: Tensor) -> Tensor:
    """How many bins (B, 1) the first dark band lies from the ridge: the first marked dip across it."""
    offsets = torch.arange(spectrum.shape[-1] // 3, dtype=angle.dtype, device=angle.device)
    profile = _line_means(spectrum, angle.unsqueeze(1), offsets.expand(len(angle), -1)).squeeze(1)
    climb = profile - profile.cummin(1).values
    risen = climb >= climb.amax(1, keepdim=True) / 2
    before = risen.cumsum(1) == 0
    return torch.where(before, profile, torch.inf).argmin(1, keepdim=True).to(angle)


def _autocorrelation_length(grey: Tensor, angle: Tensor, longest: float, whiten: bool) -> Tensor:
    """The lag (B,) at which the edges, turned so that the motion is horizontal, correlate least."""
    side = max(_SMALLEST_SQUARE, int(min(grey.shape[-2:]) / 2**0.5))
    edges = rotate(grey, -angle, (side + 4, side + 4))
    for weights in (_EDGES, _HIGHLIGHT):
        edges = F.conv2d(edges, torch.tensor(weights, dtype=grey.dtype).to(grey.device).view(1, 1, 3, 3))
    if whiten:
        edges = edges * hann_window((1, side), edges)
    rows = power(torch.fft.rfft(edges)).sum((1, 2))
    return deepest_lag(torch.fft.irfft((rows + 1e-12).log() if whiten else rows, side), longest)


@image_operator
def estimate_motion_published(
    image: Tensor, mask: Tensor | None = None, *, longest: float = 60, whiten: bool = True, taper: bool = True
) -> Motion:
    """Length and angle of straight motion in whole pixels and degrees, by the paper's three steps.

    From "Estimating the parameters of linear motion blur in the spatial and frequency domains" (in Persian).

    1. The angle is read from the spectrum's bright ridge, and corrected by the dark bands beside it.
    2. The length is the lag at which the autocorrelation of the edges along the motion is lowest.
    3. Step 2 is repeated at the nine angles within 4 degrees. It takes the commonest length, then the angle
       whose dark lines are darkest. The confidence is the share of the other eight that agree.

    It assumes little noise. No gradients.

    Departures: the ridge is read from 20 to 70 % of the way out (our own choice), and the dark band is sought
    along whole lines. ``taper`` hides the borders under a Hann window; without it, as printed, the spectrum
    is that of the central square. ``whiten`` takes the log of the rows' spectrum before the autocorrelation.
    Without it, as printed, edges that run along the motion add a triangle that ends at the length and hides
    the minimum there.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (H, W) or (B, 1, H, W), the region to measure. None is the whole frame.
        longest: the longest motion searched, in pixels; at least 6.
        whiten: whether step 2 takes the log of the spectrum.
        taper: whether the spectrum is taken under a Hann window.

    Returns:
        Length in whole pixels, angle in whole degrees and confidence in [0, 1], each (B,).
    """
    check_longest(longest)
    grey = masked_grey(image, mask)
    spectrum = log_spectrum(grey) if taper else _untapered_spectrum(grey)
    rough = _ridge_angle(spectrum).round()
    angle = _darkest(spectrum, _around(rough, _NEARBY_DEGREES), _dark_band(spectrum, rough))

    angles = _around(angle, _REFINED_DEGREES)
    lengths = torch.stack(
        [_autocorrelation_length(grey, turn, longest, whiten) for turn in angles.unbind(1)], 1
    )
    votes, commonest = (lengths.unsqueeze(1) == lengths.unsqueeze(2)).sum(2).max(1, keepdim=True)
    length = lengths.gather(1, commonest).squeeze(1).to(angle)
    angle = _darkest(spectrum, angles, _around(spectrum.shape[-1] / length, 1))
    return Motion(length, wrap_angle(angle), (votes.squeeze(1) - 1).to(angle) / (angles.shape[1] - 1))
