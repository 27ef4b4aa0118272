"""A shake's path, read from the trails that point lights drew.

After Hu, Cho, Wang and Yang, "Deblurring low-light images with light streaks". To a blind search a thin trail
is a sharp line, and so it ends on no blur.
"""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.degradation.camera import binomial_blur
from deblur_torch.estimation.support import centroid, normalise, offsets, resample
from deblur_torch.ops.pooling import block_mean, widened
from deblur_torch.ops.unet import UNet

MODEL = "trail_reader"
ZOOM, SIDE = 0.5, 81
"""Of the patches."""

_PATCHES, _APART = 10, 12
_THIN = 4
"""What a square of this reach does not fit into may be a trail."""
_WIDTHS = (16, 24, 32, 48, 48)


def patches_of(image: Tensor) -> Tensor:
    """(B, PATCHES, 3, SIDE, SIDE) round the brightest thin marks: brightness, grey, and the marks alone."""
    right, below = (max(_PATCHES - side, 0) for side in (image.shape[3], image.shape[2]))
    half = block_mean(F.pad(image, (0, right, 0, below)), round(1 / ZOOM))
    bright = half.amax(1, keepdim=True)
    marks = bright - widened(-widened(-bright, _THIN), _THIN)
    score = near = binomial_blur(marks)
    for step in (2, 4, 8):
        near = binomial_blur(near, step)
    score = score - near  # a trail is read best where it stands alone
    places = (score * (score == widened(score, _APART))).flatten(1).topk(_PATCHES).indices
    planes = F.pad(torch.cat([bright, half.mean(1, keepdim=True), marks], 1), [SIDE // 2] * 4)
    steps, width = torch.arange(SIDE, device=image.device), planes.shape[3]
    corners = places // half.shape[3] * width + places % half.shape[3]
    index = (corners.unsqueeze(2) + (steps.unsqueeze(1) * width + steps).flatten()).flatten(1).unsqueeze(1)
    return planes.flatten(2).gather(2, index.expand(-1, 3, -1)).unflatten(2, (-1, SIDE, SIDE)).transpose(1, 2)


def outline(paths: Tensor) -> Tensor:
    """Of about unit norm, so that the product of two says how much of their paths they share."""
    return (binomial_blur(paths) + 1e-10).sqrt()


class TrailReader(nn.Module):
    """A U-Net that traces the trail through the middle of a patch, and says how surely it is the camera's."""

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Conv2d(5, _WIDTHS[0], 3, padding=1)
        self.body = UNet(_WIDTHS, depths=(0, 1, 2, 2, 2), normalised=False)
        self.head = nn.Conv2d(_WIDTHS[0], 2, 1)

    def forward(self, patches: Tensor) -> tuple[Tensor, Tensor]:
        """From (N, 3, SIDE, SIDE) to (N, 1, SIDE, SIDE) paths, and the (N,) log odds that each is right."""
        taps, marks = offsets(SIDE, patches), patches.narrow(1, 2, 1)
        distance = (taps.square().unsqueeze(1) + taps.square()).sqrt().expand_as(marks)
        share = marks / (marks.narrow(2, SIDE // 2, 1).narrow(3, SIDE // 2, 1) + 0.02)
        planes = torch.cat([3 * patches - 1, 2 * share.clamp(max=1.5), 3 - distance.log1p()], 1)
        hidden = self.body(self.embed(planes.contiguous(memory_format=torch.channels_last)))
        gain, odds = self.head(hidden).to(patches).split(1, 1)
        paths = (3 * gain + 2 * (share + 0.02).log() - distance / 6).flatten(2).softmax(2).view_as(marks)
        return paths, (odds * paths.detach()).sum((1, 2, 3))

    def path_in(self, image: Tensor) -> tuple[Tensor, Tensor]:
        """The mean (B, 1, SIDE, SIDE) at ``ZOOM`` of the trails that agree, and (B,) about how many do."""
        paths, odds = self(patches_of(image).flatten(0, 1))
        paths = resample(paths, SIDE, 1, centroid(paths)).view(len(image), -1, SIDE, SIDE)
        shapes = outline(paths).flatten(2)
        votes = (shapes @ shapes.mT).pow(6) * odds.sigmoid().view(len(image), 1, -1)
        votes = votes.take_along_dim(votes.sum(2).argmax(1).view(-1, 1, 1), 1).squeeze(1)
        return normalise((paths * votes[..., None, None]).sum(1, keepdim=True)), votes.sum(1)
