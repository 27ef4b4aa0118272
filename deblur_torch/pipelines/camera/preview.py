"""A quick grey restoration, to tell at which gamma, and where, a kernel fits."""

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve_hyper_laplacian
from deblur_torch.estimation.support import frame, normalise, odd_within, resample, span_of
from deblur_torch.estimation.window import informative_part
from deblur_torch.ops import convolve, estimate_noise, to_encoded, to_grey, to_linear
from deblur_torch.ops.derivatives import forward_differences
from deblur_torch.ops.pyramid import rescale
from deblur_torch.pipelines.camera.sharpness import Sharpening, measure_sharpening

_SPAN = 24
_SIDE = 400
_LINEAR_SLOPE = 0.125


class Preview:
    """One photo, shrunk until its kernel is short, and cut to its most informative part if still large."""

    def __init__(self, image: Tensor, mask: Tensor, kernel: Tensor) -> None:
        side = max(kernel.shape[-2:])
        kernel = normalise(frame(kernel.detach().relu(), side))
        scale = min(1, _SPAN / max(span_of(kernel), 1))
        self.image, self.mask = informative_part(rescale(image.detach(), scale), rescale(mask, scale), _SIDE)
        room = odd_within(min(self.image.shape[-2:]))
        self.kernel = resample(kernel, min(round(side * scale) | 1, room), scale)

    def sharpening(self, gamma: float) -> Sharpening:
        """From undoing the kernel on the values to the power ``gamma``."""
        light = to_grey(to_linear(self.image, gamma))
        restored = deconvolve_hyper_laplacian(
            light, self.kernel, estimate_noise(light) + 0.008 * light.mean().sqrt()
        )
        return measure_sharpening(
            to_encoded(light, gamma), to_encoded(restored, gamma).clamp(max=1), self.mask
        )

    def looks_linear(self, lead: float = 0) -> bool:
        """Whether the light was mixed before gamma was applied, which widens the bright side of each edge.

        What a cartoon in linear light fails to explain is regressed on the change that mixing encoded values
        would make. ``lead``, other evidence for linear light, counts against that slope.
        """
        grey = to_grey(self.image)
        light = to_linear(grey)
        weight = light.var(correction=0) / 20 + 2e-7
        cartoon = deconvolve_hyper_laplacian(light, self.kernel, weight=weight).clamp(1e-4, 2)
        linear, plain = to_encoded(convolve(cartoon, self.kernel)), convolve(to_encoded(cartoon), self.kernel)
        margin = self.kernel.shape[-1] // 2 + 1
        inside = torch.zeros_like(grey)
        inside[..., margin:-margin, margin:-margin] = self.mask[..., margin:-margin, margin:-margin]
        residual, change = (
            torch.cat(forward_differences(other - linear)) * inside for other in (grey, plain)
        )
        return bool((residual * change).sum() < (_LINEAR_SLOPE + lead) * change.square().sum())
