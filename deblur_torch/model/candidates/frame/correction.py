"""The network that improves a blind kernel, given its misfit to the photo."""

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.deconvolution.half_quadratic import crop
from deblur_torch.degradation.camera import binomial_blur
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.support import bounds, drop_specks, prune, resample
from deblur_torch.model.candidates.frame.evidence import STEPS, Evidence
from deblur_torch.model.candidates.frame.hypotheses import FAINTEST_TAP
from deblur_torch.ops import Callback, Iteration
from deblur_torch.ops.unet import UNet

MODEL = "kernel_corrector"

_WIDTHS = (32, 48, 64, 80)


def _compressed(values: Tensor) -> Tensor:
    return values * (values.abs() + 1).rsqrt()


class KernelCorrector(nn.Module):
    """A U-Net on the kernel's grid, which has learned what paths a camera takes.

    A blind estimate has specks beside its path, too much mass where the camera rested, and none along its
    faintest trails. That rings, and it moves the kernel's centre, and the restored picture with it.
    """

    def __init__(self) -> None:
        super().__init__()
        self.embed = nn.Conv2d(3 * STEPS + 11, _WIDTHS[0], 3, padding=1)
        self.body = UNet(_WIDTHS, depths=(1, 2, 2, 2), normalised=False)
        self.overall = nn.Conv2d(_WIDTHS[-1], _WIDTHS[-1], 1)
        self.head = nn.Conv2d(_WIDTHS[0], 5, 3, padding=1)
        for parameter in self.head.parameters():
            nn.init.zeros_(parameter)

    def _with_overview(self, coarsest: Tensor) -> Tensor:
        return coarsest + self.overall(coarsest.mean((2, 3), keepdim=True))

    def forward(self, kernel: Tensor, evidence: Tensor) -> Tensor:
        """From (B, 1, k, k) kernels and their ``Evidence`` to better kernels."""
        steps, refined, noise = evidence.split([STEPS, 1, 1], 1)
        both, area = torch.cat([kernel, refined], 1), 1 / kernel.square().sum((2, 3), keepdim=True)
        scatter = steps.abs().mean((2, 3), keepdim=True) + 1e-6
        spread = F.pad(binomial_blur(F.pad(refined, [1] * 4)), [-1] * 4)
        planes = [
            (30 * area * both).log1p() / 2,
            (area * both + 0.01).sqrt() - 0.1,
            (3000 * both).log1p() / 2,
            _compressed(0.7 * steps / scatter),
            _compressed(2 * area * steps),
            (torch.cat([area.log() - 3.5, scatter.log() + 8], 1) / 2).expand(-1, -1, *kernel.shape[-2:]),
            _compressed(10 * area * (refined - kernel)),
            2 * (refined - spread) / (refined + spread + 1e-4),
            noise.log() / 2 + 2.5,
            _compressed(area * (refined - kernel).abs().mean((2, 3), keepdim=True) * 300).expand_as(noise),
        ]
        hidden = self.embed(torch.cat(planes, 1).contiguous(memory_format=torch.channels_last))
        gain, shares = self.head(self.body(hidden, [self._with_overview])).to(kernel).split([1, 4], 1)
        sources = torch.cat([kernel / 2, (kernel + steps.narrow(1, 0, 1)).relu() / 8, spread / 4, refined], 1)
        mixed = (sources * (shares / 2).softmax(1)).sum(1, keepdim=True) + 2e-5
        return (mixed.log() + gain).flatten(2).softmax(2).view_as(kernel)

    def fitted(
        self, window: Observation, kernel: Tensor, rounds: int, callback: Callback | None = None
    ) -> Tensor:
        """The kernels after some rounds, each on new evidence. They move by whole pixels, to have room.

        The network finds the path, but least squares weigh it more exactly. So those come last.
        """
        evidence = Evidence(window, kernel.shape[-1])
        for done in range(1, rounds + 1):
            low, high = bounds(kernel)
            kernel = resample(kernel, kernel.shape[-1], 1, ((low + high) / 2).round())
            kernel = drop_specks(prune(self(kernel, evidence(kernel)), FAINTEST_TAP / 2))
            if callback:
                latent = crop(evidence.level.latent, window.grey.shape)
                callback(Iteration("kernel", done, rounds, latent, kernel))
        return prune(drop_specks(evidence.refined(kernel, (rounds + 1) // 2)), FAINTEST_TAP)
