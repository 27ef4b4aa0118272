"""The default blind kernel estimator."""

import math

import torch
from torch import Tensor

from deblur_torch.estimation.blind.cuts import refined_from_branch
from deblur_torch.estimation.blind.descent import Descent, descend
from deblur_torch.estimation.blind.initial import initial_kernel
from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.blind.phase import phase_spread
from deblur_torch.estimation.support import (
    centre_and_trim,
    centre_finely,
    check_size,
    extent,
    frame,
    normalise,
    odd_within,
    prune,
    pyramid_scales,
    recentre,
    resample,
    size_at,
)
from deblur_torch.ops import Callback
from deblur_torch.ops.checks import as_blur_kernel, as_mask, image_operator

_INITIAL_SIZE = 37
_LONG, _VERY_LONG = 22, 32
_COMPARED_SIZE = 16
_ABOUT_EQUAL = 0.002
_STRICTER = 1.35
_FAINTEST_TAP = 0.02
_PIXELS_PER_CPU_CHUNK = 140_000


def _finish(
    observation: Observation, size: int, scales: list[float], settings: Descent, start: Tensor | None
) -> Tensor:
    return prune(
        descend(observation.window_for(size), size, scales, settings, "kernel", start), _FAINTEST_TAP
    )


def _disambiguated(observation: Observation, kernel: Tensor, largest: int, settings: Descent) -> Tensor:
    """One image's kernel, the right way round. A long one is also found again from half its size.

    At half resolution duplicate trails merge into one, and a trail cut off by the grid can extend.
    """
    size = min(kernel.shape[-1] + 8, largest)
    window = observation.window_for(size)
    scale = min(max(_COMPARED_SIZE / size, 0.5), 1)  # the finest detail's phase is mostly that of noise
    level = Level(window.shrunk(scale), size_at(size, scale), window.contrast(scale))

    def likelier(first: Tensor, second: Tensor, margin: float) -> Tensor:
        small = [resample(one.detach(), size_at(size, scale), scale) for one in (first, second)]
        spreads = phase_spread(level, torch.cat(small, 1)).split(1, 1)
        return torch.where(spreads[1] + margin < spreads[0], second, first)

    kernel = frame(kernel, size)
    kernel = likelier(kernel, kernel.flip(2, 3), _ABOUT_EQUAL)
    if extent(kernel.detach(), 0.05) < _LONG:
        return kernel
    stricter = settings._replace(sparsity=_STRICTER * settings.sparsity)
    halved = recentre(kernel, size_at(size, 0.5), 0.5)
    if extent(kernel.detach(), 0.05) > _VERY_LONG:
        coarse = Level(window.shrunk(0.5), halved.shape[-1], window.contrast(8 / halved.shape[-1] / 2))
        regrown = refined_from_branch(coarse, halved)
        halved = halved if regrown is None else recentre(regrown, halved.shape[-1], 1)
    cleared = descend(window, size, [0.5, math.sqrt(0.5)], stricter, "kernel", halved)
    again = _finish(window, size, [1], stricter, recentre(cleared, size, math.sqrt(2)))
    return likelier(again, kernel, _ABOUT_EQUAL)


def _at_any_size(observation: Observation, largest: int, settings: Descent) -> list[Tensor]:
    """Find a kernel at coarse scales, then finish each image at the size that its blur takes."""
    scales = pyramid_scales(largest)
    coarse = [scale for scale in scales if size_at(largest, scale) <= _INITIAL_SIZE]
    rough = initial_kernel(observation, largest, coarse[-1], settings)
    spans = (1.3 * extent(prune(rough.detach(), _FAINTEST_TAP)) + 4) / coarse[-1]
    sizes = [min(int(span) | 3, largest) for span in spans.tolist()]
    kernels: dict[int, Tensor] = {}
    for size in sorted(set(sizes)):
        members = [index for index, other in enumerate(sizes) if other == size]
        group = Observation(*(plane[members] for plane in observation))
        found = _finish(group, size, scales[len(coarse) - 1 :], settings, rough[members])
        for member, kernel in zip(members, found.split(1), strict=True):
            alone = Observation(*(plane.narrow(0, member, 1) for plane in observation))
            kernel = _disambiguated(alone, kernel, largest, settings)
            kernels[member] = centre_finely(centre_and_trim(kernel, largest))
    return [kernels[index] for index in range(len(sizes))]


@image_operator
def estimate_kernel(
    image: Tensor,
    size: int | None = None,
    mask: Tensor | None = None,
    *,
    max_size: int = 101,
    rounds: int = 8,
    edge_weight: float = 1.3,
    sparsity: float = 3.0,
    start: Tensor | None = None,
    start_scale: float = math.sqrt(0.5),
    callback: Callback | None = None,
) -> Tensor:
    """Estimate the blur kernel of each image from the image alone, as for camera shake.

    From coarse to fine, it alternates two steps. The latent image x minimises
    ``|k * x - y|^2 + lambda |grad x|_0`` (Xu, Zheng and Jia, "Unnatural L0 sparse representation for natural
    image deblurring"). A non-negative kernel k is then fitted to its edges, with the residual
    ``k * grad x - grad y`` whitened. Saturated pixels and what lies beyond the frame are unknowns. On a large
    photo only the window with the most edges is used. A sharp photo gives nearly a delta.

    The constants were chosen on BSDS500 with generated shakes, and the last adjustments also on Levin's
    hardest cases. Gradients reach the image, but not through the choice of window, size or edges.

    Args:
        image: the blurred image y, (B, C, H, W) in [0, 1]. Gamma is not undone.
        size: the kernel's side in pixels. None measures each image's and pads to the largest, which waits for
            the device.
        mask: (H, W) or (B, 1, H, W), the pixels to use. None is the whole frame.
        max_size: the largest side tried without ``size``. A third of the shorter side also limits it.
        rounds: the alternations at each scale.
        edge_weight: scales lambda, relative to the photo's contrast; in (0, 50].
        sparsity: the number of standard errors by which an isolated tap must exceed zero.
        start: (h, w) or (B, 1, h, w), a kernel that is nearly right. It is refined, with no search.
        start_scale: in (0, 1]; ``start`` is refined at this scale, and then at 1. Less reaches further, and 1
            keeps the faint trails of a kernel that is right to a pixel or two.
        callback: is called with an ``Iteration`` after each round.

    Returns:
        (B, 1, size, size), non-negative, summing to 1, and centred on its mass as far as its tail allows.

    Examples:
        >>> import torch
        >>> from deblur_torch.estimation import estimate_kernel
        >>> from deblur_torch.degradation import add_blur
        >>> square = torch.nn.functional.pad(torch.full((1, 1, 16, 16), 0.8), (12, 12, 12, 12))
        >>> estimate_kernel(add_blur(square, "motion:5,0"), size=7, rounds=2).shape
        torch.Size([1, 1, 7, 7])
    """
    if min(rounds, max_size) < 1:
        raise ValueError(f"rounds and max_size must be at least 1, got {rounds} and {max_size}")
    if not 0 < edge_weight <= 50 or sparsity < 0:
        raise ValueError(
            f"edge_weight must lie in (0, 50] and sparsity be 0 or more, got {edge_weight} and {sparsity}"
        )
    if not 0 < start_scale <= 1:
        raise ValueError(f"start_scale must lie in (0, 1], got {start_scale}")
    if size is not None:
        check_size(size, image)
    observation = Observation.of(image, None if mask is None else as_mask(mask, image))
    settings = Descent(rounds, edge_weight, sparsity, callback)
    largest = odd_within(size or min(max_size, min(image.shape[-2:]) // 3))
    if start is not None:
        start = as_blur_kernel(start, image).expand(len(image), -1, -1, -1)
        side = max(start.shape[-2:]) | 1
        room, scales = odd_within(size or min(side + 6, *image.shape[-2:])), sorted({start_scale, 1})
        start = recentre(normalise(frame(start.relu(), side)), size_at(room, start_scale), start_scale)
        return frame(centre_finely(_finish(observation, room, scales, settings, start)), size or room)
    # A CPU is fastest on as many images as its cache holds, and a GPU on all at once.
    chunk = (
        max(1, _PIXELS_PER_CPU_CHUNK // (image.shape[-2] * image.shape[-1])) if image.is_cpu else len(image)
    )
    kernels = []
    for planes in zip(*(plane.split(chunk) for plane in observation), strict=True):
        if size is None:
            kernels += _at_any_size(Observation(*planes), largest, settings)
        else:
            kernels.append(_finish(Observation(*planes), largest, pyramid_scales(largest), settings, None))
    size = size or max(kernel.shape[-1] for kernel in kernels)
    return torch.cat([frame(kernel, size) for kernel in kernels])
