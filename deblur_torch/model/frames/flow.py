"""Optical flow between frames that are blurred in different ways."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.degradation.camera import smoothed
from deblur_torch.ops import pad, resize, to_grey
from deblur_torch.ops.derivatives import central_differences
from deblur_torch.ops.pyramid import rescale
from deblur_torch.ops.sampling import sample_at

_COARSEST_SIDE, _MOST_PIXELS = 12, 100_000
_FLATTENING = 0.8
"""The share of the local mean that is taken out, since the lighting may differ."""
_HOPS = (3, 8)
"""How far away, in a level's pixels, the flows lie that each pixel tries."""
_FAINT, _OUTLIER = 0.003, 0.03
"""A difference between frames under the first is noise, and one over the second an occlusion."""
_STIFFNESS = 1e-5
"""The squared gradient under which a window follows the flow round it."""
_PRICES = (0.2, 0.65)
"""For each of ``Flow``'s two, the log of how much better the free flow must fit than the camera's."""


class Flow(NamedTuple):
    """Two flows, (B, 2, h, w) as x and y in the pixels of a smaller copy; see ``scaled_flow``."""

    local: Tensor
    """It follows each thing that moves."""
    steady: Tensor
    """It follows the camera unless that fits far worse, since unequal blurs look like local flow."""


def inside(flow: Tensor, valid: Tensor | None = None) -> Tensor:
    """(B, 1, H, W): 1 where a (B, 2, H, W) flow ends on a valid pixel of the frame, and 0 a pixel outside."""
    return sample_at(torch.ones_like(flow[:, :1]) if valid is None else valid, flow, "zeros")


def scaled_flow(flow: Tensor, shape: Sequence[int]) -> Tensor:
    """The same motion in a picture whose shape ends as ``shape`` does."""
    x, y = resize(flow, shape).split(1, 1)
    return torch.cat([x * (shape[-1] / flow.shape[-1]), y * (shape[-2] / flow.shape[-2])], 1)


def _shifted(planes: Tensor, offsets: list[tuple[int, int]]) -> Tensor:
    """(B, N, C, H, W): the planes read at each offset (x, y)."""
    reach, (height, width) = max(map(abs, itertools.chain(*offsets))), planes.shape[-2:]
    planes = pad(planes, reach, "replicate")
    return torch.stack(
        [planes.narrow(3, reach + x, width).narrow(2, reach + y, height) for x, y in offsets], 1
    )


def _cost(first: Tensor, moved: Tensor) -> Tensor:
    return smoothed((moved - first).abs(), 2) + _FAINT


def _best(first: Tensor, second: Tensor, flows: Tensor) -> Tensor:
    """Of (B, N, 2, H, W) flows, the one that fits best round each pixel."""
    moved = torch.cat([sample_at(second, flow) for flow in flows.unbind(1)], 1)
    choice = _cost(first, moved).min(1, keepdim=True).indices
    return flows.gather(1, choice.unsqueeze(2).expand(-1, -1, 2, -1, -1)).squeeze(1)


def _searched(first: Tensor, second: Tensor, flow: Tensor, reach: int) -> Tensor:
    """The flow after the best step of whole pixels, with a small price on its length."""
    offsets = [(x, y) for x in range(-reach, reach + 1) for y in range(-reach, reach + 1)]
    steps = flow.new_tensor(offsets)
    cost = _cost(first, _shifted(sample_at(second, flow), offsets).squeeze(2))
    cost = (cost + 0.3 * cost.mean((2, 3), keepdim=True)) * (1 + 0.1 * steps.norm(dim=1)).view(-1, 1, 1)
    return flow + steps[cost.min(1).indices].permute(0, 3, 1, 2)


def _constraints(first: Tensor, second: Tensor, flow: Tensor) -> tuple[Tensor, Tensor]:
    """Five planes, the entries of A and b in each pixel's equation ``A flow = b``, and the residual."""
    moved = sample_at(second, flow)
    x, y = central_differences((moved + first) / 4)
    residual = first - moved
    target = residual + x * flow[:, :1] + y * flow[:, 1:]
    return torch.cat([x * x, x * y, y * y, x * target, y * target], 1) * inside(flow), residual


def _solved(sums: Tensor, prior: Tensor, weight: float) -> Tensor:
    xx, xy, yy, right = sums.split([1, 1, 1, 2], 1)
    xx, yy, (u, v) = xx + weight, yy + weight, (right + weight * prior).split(1, 1)
    return torch.cat([yy * u - xy * v, xx * v - xy * u], 1) / (xx * yy - xy * xy).clamp_min(weight**2)


def _refined(first: Tensor, second: Tensor, flow: Tensor) -> Tensor:
    """A step of Lucas and Kanade in a narrow window, drawn towards that in a wide one."""
    terms, residual = _constraints(first, second, flow)
    narrow = smoothed(terms / (1 + smoothed(residual.square(), 1) / _OUTLIER**2).sqrt(), 2)
    wide = resize(smoothed(rescale(narrow, 0.25), 2), flow.shape)
    return _solved(narrow, _solved(wide, smoothed(flow, 2), _STIFFNESS / 10), _STIFFNESS)


def _basis(like: Tensor) -> Tensor:
    """(6, H W): the polynomials of up to second order."""
    y, x = torch.meshgrid(*(torch.linspace(-1, 1, side).to(like) for side in like.shape[-2:]), indexing="ij")
    return torch.stack([torch.ones_like(x), x, y, x * x, x * y, y * y]).flatten(1)


def _camera_flow(first: Tensor, second: Tensor, flow: Tensor) -> Tensor:
    """The second-order polynomial that most of the flow follows, refined on the frames themselves."""
    basis = _basis(flow)
    products = (basis[:, None] * basis).flatten(0, 1).T
    ridge = 1e-6 * torch.eye(12, dtype=flow.dtype, device=flow.device)

    def fitted(terms: Tensor) -> Tensor:
        terms = terms.flatten(2) / (terms[:, :3:2].sum((1, 2, 3)).view(-1, 1, 1) + 1e-12)
        xx, xy, yy = (terms[:, :3] @ products).unflatten(2, (6, 6)).unbind(1)
        matrix = torch.cat([torch.cat([xx, xy], 2), torch.cat([xy, yy], 2)], 1) + ridge
        right = (terms[:, 3:] @ basis.T).flatten(1)
        return (torch.linalg.solve_ex(matrix, right).result.view(-1, 2, 6) @ basis).view_as(flow)

    terms = _constraints(first, second, flow)[0]
    camera = flow.flatten(2).median(2).values[..., None, None]
    for tolerance in (4, 2, 1, 0.5):
        apart = (flow - camera).square().sum(1, keepdim=True)
        weight = (1 + apart / tolerance**2) ** -2
        camera = fitted(terms * weight)
    for _ in range(2):
        camera = fitted(_constraints(first, second, camera)[0] * weight)
    return camera


@torch.no_grad()
def estimate_flow(image: Tensor, other: Tensor) -> Flow:
    """How far each pixel of (B, C, H, W) ``image`` has moved in ``other``. No gradients.

    From coarse to fine, each level tries steps of whole pixels and the flow of pixels nearby, and is refined
    as by Lucas and Kanade, "An iterative image registration technique with an application to stereo vision".
    The finest level has half the size, and at most 100,000 pixels.
    """
    pair = to_grey(torch.cat([image, other]))
    brightness = pair.mean((2, 3), keepdim=True).abs() + _FAINT
    pair = pair * (brightness.roll(len(image), 0) / brightness).sqrt()
    levels = [rescale(pair, min(0.5, math.sqrt(_MOST_PIXELS / image.shape[-2:].numel())))]
    while min(levels[-1].shape[-2:]) >= 2 * _COARSEST_SIDE:
        levels.append(rescale(levels[-1], 0.5))
    flow = torch.zeros_like(levels[-1].chunk(2)[0]).expand(-1, 2, -1, -1)
    for level in reversed(levels):
        first, second = (level - _FLATTENING * smoothed(level, 3)).chunk(2)
        flow, is_finest = scaled_flow(flow, first.shape), level is levels[0]
        if level is levels[-1] or not is_finest:
            flow = _searched(first, second, flow, 3 if level is levels[-1] else 2)
        for hop in _HOPS[: 1 if is_finest else None]:
            flow = _best(first, second, _shifted(flow, [(0, 0), (hop, 0), (-hop, 0), (0, hop), (0, -hop)]))
        for _ in range(1 if is_finest else 2):
            flow = _refined(first, second, flow)
    camera = _camera_flow(first, second, flow)
    free, rigid = (smoothed(_cost(first, sample_at(second, each)), 2) for each in (flow, camera))
    return Flow(
        *(torch.lerp(camera, flow, (12 * ((rigid / free).log() - price)).sigmoid()) for price in _PRICES)
    )
