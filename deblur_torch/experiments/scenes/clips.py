"""Three consecutive video frames with their optical flow, and a long exposure made from them."""

from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.ops.colour import to_encoded, to_grey, to_linear
from deblur_torch.ops.sampling import sample_at

_GRID_STEP = 8
_INLIER_PIXELS = 1.0


def _opencv() -> ModuleType:
    try:
        import cv2
    except ImportError:
        raise ValueError('optical flow needs OpenCV: pip install "deblur-torch[flow]"') from None
    return cv2


def optical_flow(first: Tensor, second: Tensor) -> Tensor:
    """(1, 2, H, W): how far each pixel of ``first`` has moved in ``second``.

    By Kroeger, Timofte, Dai and Van Gool, "Fast optical flow using dense inverse search".
    """
    cv2 = _opencv()
    grey = [(to_grey(frame)[0, 0] * 255).round().byte().numpy() for frame in (first, second)]
    flow = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM).calc(*grey, None)
    return torch.from_numpy(flow).permute(2, 0, 1)[None].contiguous()


def _aligned(frame: Tensor, neighbour: Tensor) -> Tensor:
    """``neighbour`` without the camera's motion: warped by the homography that most of the flow follows."""
    cv2 = _opencv()
    height, width = frame.shape[-2:]
    points = np.stack(np.meshgrid(np.arange(width), np.arange(height)), -1).astype(np.float32)
    moved = points + optical_flow(frame, neighbour)[0].permute(1, 2, 0).numpy()
    matches = (part[::_GRID_STEP, ::_GRID_STEP].reshape(-1, 2) for part in (points, moved))
    homography, _ = cv2.findHomography(*matches, cv2.RANSAC, _INLIER_PIXELS)
    if homography is None:
        raise ValueError("no homography fits the camera's motion between two frames")
    flags = cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP
    pixels = neighbour[0].permute(1, 2, 0).numpy()
    warped = cv2.warpPerspective(pixels, homography, (width, height), None, flags, cv2.BORDER_REPLICATE)
    return torch.from_numpy(warped).permute(2, 0, 1)[None].clamp(0, 1)


class Clip(NamedTuple):
    """A frame and its two neighbours. The tensors of the neighbours are (2, ...): previous, then next."""

    frame: Tensor
    neighbours: Tensor
    outward: Tensor
    """The flow from the frame to each neighbour."""
    inward: Tensor
    """The flow from each neighbour to the frame."""

    @classmethod
    def of(cls, previous: Tensor, frame: Tensor, following: Tensor, still_camera: bool) -> "Clip":
        """From three (1, 3, H, W) frames. ``still_camera`` first takes the camera's motion out."""
        others = [_aligned(frame, other) if still_camera else other for other in (previous, following)]
        outward = torch.cat([optical_flow(frame, other) for other in others])
        return cls(
            frame, torch.cat(others), outward, torch.cat([optical_flow(other, frame) for other in others])
        )

    def map(self, function: Callable[[Tensor], Tensor]) -> "Clip":
        return Clip(*(function(part) for part in self))

    def field(self, exposure: float) -> BlurField:
        """The parabola through each pixel's three positions, over ``exposure`` frame intervals."""
        back, forth = self.outward.split(1)
        return BlurField.of((forth - back) * (exposure / 2), (forth + back) * (exposure**2 / 8))

    def exposure_for(self, length: float) -> float:
        """The exposure in frame intervals at which the fastest hundredth of the pixels moves ``length``."""
        return length / max(float(self.field(1).length[..., ::4, ::4].quantile(0.99)), 1e-3)

    def expose(self, exposure: float, instants: int, gamma: float) -> Tensor:
        """The mean of ``instants`` (odd) frames over ``exposure`` intervals (at most 2) round the middle one.

        They are mixed on the values to the power ``gamma``, and interpolated as by Jiang et al., "Super
        SloMo: high quality estimation of multiple intermediate frames for video interpolation", without its
        learned refinement.
        """
        total = to_linear(self.frame, gamma)
        frame, neighbours = total.expand(2, -1, -1, -1), to_linear(self.neighbours, gamma)
        for index in range(1, instants // 2 + 1):
            t = exposure * index / instants
            near = sample_at(frame, t * (t * self.inward - (1 - t) * self.outward))
            far = sample_at(neighbours, (1 - t) * ((1 - t) * self.outward - t * self.inward))
            total = total + torch.lerp(near, far, t).sum(0, keepdim=True)
        return to_encoded(total / instants, gamma)
