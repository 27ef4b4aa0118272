"""The edges that the thesis estimates a kernel from: structure, shock filter and threshold.

From Askari Javaran's thesis on deblurring a rigid moving object, section 4.2.1 and appendix B.
"""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.derivatives import derivative_adjoint, forward_differences
from deblur_torch.ops.padding import pad

_WINDOW = 5
_DUAL_STEPS = 25
_DUAL_RATE = 0.24
_ORIENTATIONS = 4


def _length(across: Tensor, down: Tensor) -> Tensor:
    return (across.square() + down.square() + 1e-12).sqrt()


def smoothing_weights(blurred: Tensor) -> Tensor:
    """``exp(-r^0.8)``, where r is near 1 on a wide edge and near 0 on texture, whose gradients cancel."""
    across, down = forward_differences(blurred)
    planes = pad(torch.cat([across, down, _length(across, down)], 1), _WINDOW // 2, "replicate")
    across, down, total = (F.avg_pool2d(planes, _WINDOW, 1) * _WINDOW**2).chunk(3, 1)
    return torch.exp(-((_length(across, down) / (total + 0.5)) ** 0.8))


@image_operator
def extract_structure(image: Tensor, weights: Tensor | None = None, *, strength: float = 0.1) -> Tensor:
    """The image without its texture: the S that minimises ``sum theta |grad S| + (S - image)^2 / 2``.

    Section 4.2.1 and appendix B of Askari Javaran's thesis on deblurring one moving object. Departures: the
    thesis squares the gradient, which rounds the edges and thickens the kernel; and with a varying theta the
    problem is not diagonal in the Fourier domain, so projected steps on its dual solve it.

    Args:
        image: (B, C, H, W) in [0, 1].
        weights: each pixel's smoothing, which broadcasts against the image. None takes ``exp(-r^0.8)``, where
            r is near 1 on a wide edge and near 0 on texture.
        strength: theta is this times the weights; over 0.

    Returns:
        S, (B, C, H, W). Gradients reach the image and the weights.
    """
    if strength <= 0:
        raise ValueError(f"strength must be positive, got {strength}")
    limit = strength * (smoothing_weights(image) if weights is None else weights)
    structure, flow_x, flow_y = image, torch.zeros_like(image), torch.zeros_like(image)
    for _ in range(_DUAL_STEPS):
        across, down = forward_differences(structure)
        flow_x, flow_y = flow_x.add(across, alpha=_DUAL_RATE), flow_y.add(down, alpha=_DUAL_RATE)
        gain = (limit / _length(flow_x, flow_y)).clamp(max=1)
        flow_x, flow_y = flow_x * gain, flow_y * gain
        structure = image - derivative_adjoint(flow_x, "x") - derivative_adjoint(flow_y, "y")
    return structure


@image_operator
def shock_filter(image: Tensor, *, steps: int = 5, rate: float = 0.4) -> Tensor:
    """Steepen edges into steps by ``dI/dt = -sign(laplacian I) |grad I|``.

    After Osher and Rudin, "Feature-oriented image enhancement using shock filters". Upwind differences keep
    it from overshooting at a ``rate`` up to 0.5. No gradient passes through the sign.

    Args:
        image: (B, C, H, W) in [0, 1].
        steps: how many time steps.
        rate: the length of each, in pixels.

    Returns:
        (B, C, H, W).
    """
    for _ in range(steps):
        ahead = forward_differences(image)
        behind = ahead[0].roll(1, 3), ahead[1].roll(1, 2)
        direction = -(ahead[0] - behind[0] + ahead[1] - behind[1]).sign()
        slopes = [
            torch.maximum(direction * forward, -direction * backward).relu()
            for forward, backward in zip(ahead, behind, strict=True)
        ]
        image = image + rate * direction * _length(*slopes)
    return image


def edge_threshold(across: Tensor, down: Tensor, count: int) -> Tensor:
    """The magnitude (B, 1, 1, 1) that ``count`` gradients reach in each of four orientations."""
    across, down = across.detach().flatten(1), down.detach().flatten(1)
    sector = (torch.atan2(down, across) * (_ORIENTATIONS / torch.pi)).round() % _ORIENTATIONS
    sectors = torch.arange(_ORIENTATIONS, device=across.device).unsqueeze(1)
    magnitudes = _length(across, down).unsqueeze(1) * (sector.unsqueeze(1) == sectors)
    strongest = magnitudes.topk(min(count, magnitudes.shape[2]), sorted=False).values
    return strongest.amin((1, 2)).view(-1, 1, 1, 1)


def salient_edges(across: Tensor, down: Tensor, threshold: Tensor) -> tuple[Tensor, Tensor]:
    """The gradients whose magnitude is over ``threshold``; zero elsewhere."""
    kept = (_length(across, down).detach() - threshold).sign().relu()
    return across * kept, down * kept
