"""From a kernel and a rough mask to an object's layers."""

from collections.abc import Callable
from dataclasses import dataclass, field

import torch
from torch import Tensor

from deblur_torch.deconvolution.layered.solver import Layers, unmix
from deblur_torch.detection.outline.default import LONGEST_STREAK, find_outline
from deblur_torch.estimation import Motion, estimate_kernel, estimate_motion
from deblur_torch.estimation.support import rescale_kernel
from deblur_torch.ops.colour import to_encoded, to_linear
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.pyramid import rescale, resize
from deblur_torch.pipelines.objects.limits import ObjectLimits


@dataclass(frozen=True)
class ObjectStages:
    """The swappable steps of restoring one object."""

    motion: Callable[..., Motion] = estimate_motion
    """Measures a straight streak, as ``estimation.estimate_motion`` does."""
    kernel_estimator: Callable[..., Tensor] | None = estimate_kernel
    """Tried where a straight streak is in doubt. None keeps to straight streaks."""
    outliner: Callable[..., Tensor] = find_outline
    """Finds the outline at mid-exposure, as ``detection.find_outline`` does."""
    unmixer: Callable[..., Layers] = unmix
    """Separates and restores the layers, as ``deconvolution.unmix`` does."""
    deconvolver: Callable[..., Tensor] | None = None
    """If given, it restores the foreground again once the background has been taken out."""
    limits: ObjectLimits = field(default_factory=ObjectLimits)
    """The thresholds of these steps."""


def draw_outline(image: Tensor, kernel: Tensor, mask: Tensor, stages: ObjectStages) -> Tensor:
    """The outline's probability, from a copy shrunk until the streak has a length that the network knows."""
    scale = min(1.0, LONGEST_STREAK / max(float(equivalent_streak(kernel)[0]), 1))
    outline = stages.outliner(rescale(image, scale), rescale_kernel(kernel, scale), rescale(mask, scale))
    return resize(outline, image.shape)


def separate(
    image: Tensor,
    kernel: Tensor,
    outline: Tensor,
    noise: float,
    stages: ObjectStages,
    callback: Callback | None,
) -> Layers:
    layers = stages.unmixer(image, kernel, outline, noise, callback=callback)
    if stages.deconvolver is None:
        return layers
    alone = to_encoded(convolve(to_linear(layers.foreground), kernel)) + layers.residual * layers.coverage
    foreground = stages.deconvolver(alone.clamp(0, 1), kernel, noise).clamp(0, 1)
    scene = to_encoded(torch.lerp(to_linear(layers.background), to_linear(foreground), layers.alpha))
    return layers._replace(image=scene.clamp(0, 1), foreground=foreground)
