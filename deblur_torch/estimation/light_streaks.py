"""A shake's kernel, read from the streaks that point lights drew.

After Hu, Cho, Wang and Yang, "Deblurring low-light images with light streaks". A saturated streak has lost
its intensities, so its centre line and its width are used.
"""

import torch
from kornia.contrib import connected_components_union_find
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.kernels import gaussian_kernel
from deblur_torch.estimation.support import centre_and_trim, centroid, frame, normalise, resample
from deblur_torch.ops import convolve, pad

# All were chosen on generated night scenes.
_BRIGHT, _SATURATED = 0.6, 0.93
_LONGEST = 101
_SHORTEST = 8
_MOST_STREAKS = 24
_ELONGATION = 1.45
"""The least ratio of a streak's length to its width."""
_ALIKE = 0.8
"""The correlation from which two centre lines are taken for the same path."""
_LEAST_ALIKE = 3
_WIDTH_GAIN = 0.6
"""The light on the path grows by e to this power for each pixel of half-width."""
_FINER = 2


def _streaks(brightness: Tensor) -> list[Tensor]:
    """Square patches round the saturated parts that lie whole in the frame, with their neighbours blanked."""
    labels = connected_components_union_find((brightness > _BRIGHT).to(brightness))[0, 0].long()
    names, counts = labels[labels > 0].unique(return_counts=True)
    fits = torch.isin(names, labels[brightness[0, 0] > _SATURATED]) & (counts < _LONGEST**2 // 6)
    names, counts = names[fits], counts[fits]
    typical = (counts.log() - counts.log().median()).abs().argsort() if len(names) else names
    rows, columns = (labels > 0).nonzero().unbind(1)
    owners, patches = labels[rows, columns], []
    for name in names[typical[:_MOST_STREAKS]]:
        (top, bottom), (left, right) = (map(int, axis[owners == name].aminmax()) for axis in (rows, columns))
        side = max(bottom - top, right - left) + 1
        is_inside = min(top, left, labels.shape[0] - 1 - bottom, labels.shape[1] - 1 - right) > 1
        if is_inside and side <= _LONGEST:
            window = (..., slice(top - 2, bottom + 3), slice(left - 2, right + 3))
            near = F.max_pool2d((labels[window] == name).to(brightness)[None, None], 3, 1, 1)
            patches.append(frame(brightness[window] * near, side + 4 | 1))
    return patches


def _centre_line(patch: Tensor) -> Tensor | None:
    """A kernel along the ridge of a streak's distance from its outline, or None if it is a round spot."""
    inside = F.interpolate(patch, scale_factor=_FINER, mode="bicubic") > _BRIGHT
    outline = (F.max_pool2d(inside.to(patch), 3, 1, 1) > 0) & ~inside
    if not inside.any() or patch.shape[-1] < _SHORTEST + 4:
        return None
    depth = torch.zeros_like(inside, dtype=patch.dtype)
    depth[inside] = torch.cdist(inside.nonzero().to(patch), outline.nonzero().to(patch)).amin(1) / _FINER
    if inside.sum() / _FINER**2 < _ELONGATION * (2 * depth.max() - 0.5) ** 2:
        return None
    smooth = pad(convolve(depth, gaussian_kernel(0.5 * _FINER).to(patch)), 1, "replicate")
    slope = torch.hypot(
        smooth[..., 1:-1, 2:] - smooth[..., 1:-1, :-2], smooth[..., 2:, 1:-1] - smooth[..., :-2, 1:-1]
    )
    # The distance rises with a slope of 1 everywhere but on its ridge.
    ridge = (0.75 - slope * _FINER / 2).relu() * inside * (_WIDTH_GAIN * depth).exp()
    return normalise(F.avg_pool2d(ridge, _FINER))


@torch.no_grad()
def kernel_from_light_streaks(image: Tensor, mask: Tensor | None = None) -> Tensor | None:
    """The mean centre line (1, 1, k, k) of the streaks in one photo, or None unless several look alike."""
    brightness = image.amax(1, keepdim=True) * (1 if mask is None else mask)
    patches = _streaks(brightness)
    lines = [line for line in map(_centre_line, patches) if line is not None]
    if len(lines) < _LEAST_ALIKE:
        return None
    size = max(line.shape[-1] for line in lines) + 4
    kernels = torch.cat([frame(line, size) for line in lines])
    kernels = resample(kernels, size, 1, centroid(kernels))
    shapes = F.normalize(convolve(kernels.sqrt(), gaussian_kernel(1.2).to(image)).flatten(1), dim=1)
    likeness = shapes @ shapes.T
    alike = likeness[(likeness - _ALIKE).relu().sum(1).argmax()] > _ALIKE
    if alike.sum() < max(_LEAST_ALIKE, len(patches) / 3):
        return None
    return centre_and_trim(kernels[alike].mean(0, keepdim=True), min(image.shape[-2:]))
