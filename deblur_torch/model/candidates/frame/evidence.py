"""A kernel's misfit to a photo, as planes on the kernel's grid."""

import torch
from torch import Tensor
from torch.fft import rfft2

from deblur_torch.deconvolution.terms import roughness
from deblur_torch.estimation.blind.descent import Descent, rounds_at
from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.observation import Observation
from deblur_torch.estimation.support import offsets
from deblur_torch.ops import fast_size, kernel_from_transfer, transfer_function
from deblur_torch.ops.fourier import power, smoothed_spectrum

STEPS = 5

_EDGE_WEIGHT = 0.3
"""Of the L0 prior. It leaves only strong edges, which depend little on the kernel that found them."""
_FINE = Descent(5, 1.3, 3.0, None)
_DAMPINGS = (0.3, 3.0)
"""Of the least-squares steps, in units of the edges' mean power."""
_SCENE_REACH = 6
"""The scene's own autocorrelation is taken to end at about this lag."""


class Evidence:
    """Measures kernels of ``size`` against a batch of windows."""

    def __init__(self, window: Observation, size: int) -> None:
        self.level = level = Level(window, size, window.contrast(min(0.25, 8 / size)))
        self.size, self.grid = size, (2 * fast_size(size),) * 2
        taper = level.taper() * level.balance
        count = taper.square().sum((1, 2, 3), keepdim=True) / 2 + 1e-6
        self.density = self._smoothed(power(rfft2(level.gradients * taper)).sum(1, keepdim=True) / count)
        self.noise = window.noise.square() * roughness(self.grid, taper) + 1e-9

    def _on_grid(self, spectrum: Tensor, window: Tensor | float = 1.0) -> Tensor:
        """From the canvas to a grid of twice the kernel's size, since no longer lag matters."""
        lags = kernel_from_transfer(spectrum, self.level.shape, (2 * self.size - 1,) * 2)
        return transfer_function(lags * window, self.grid)

    def _smoothed(self, density: Tensor) -> Tensor:
        bell = (offsets(2 * self.size - 1, density) * (torch.pi / 2 / self.size)).cos().square()
        return self._on_grid(density + 0j, bell.unsqueeze(1) * bell).real.relu()

    def _by_edges(self, kernel: Tensor) -> list[Tensor]:
        """Steps of least squares, with no constraint on the taps: a missed trail shows as a faint ridge.

        The last plane is the kernel drawn out along the scene's straight lines, where false trails appear.
        """
        level, transfer = self.level, transfer_function(kernel, self.level.shape)
        sparse = level.sparse_gradients(transfer, power(transfer), _EDGE_WEIGHT)
        residual, sparse = level.residual(sparse, transfer), sparse * level.balance
        evened = sparse * (sparse.square().sum(1, keepdim=True) / level.contrast + 0.05).pow(-0.25)
        edges = rfft2(sparse)
        curvature = self._smoothed(power(edges).sum(1, keepdim=True))
        unit = curvature.mean((2, 3), keepdim=True) + level.contrast
        pull, even_pull = (
            self._on_grid((each.conj() * residual).sum(1, keepdim=True)) for each in (edges, rfft2(evened))
        )
        steps = [pull / (curvature + damping * unit) for damping in _DAMPINGS]
        drawn_out = transfer_function(kernel, self.grid) * (curvature / unit - 1) / 20
        return [*steps, even_pull / (curvature + _DAMPINGS[0] * unit), drawn_out]

    def _by_spectrum(self, kernel: Tensor) -> Tensor:
        """The step that puts the dips of the kernel's spectrum on the photo's. It needs no edges.

        See Goldstein and Fattal, "Blur-kernel estimation from spectral irregularities".
        """
        transfer, noise = transfer_function(kernel, self.grid), self.noise
        gain = power(transfer)
        seen, passed = (smoothed_spectrum(each, self.grid, _SCENE_REACH) for each in (self.density, gain))
        scene = torch.maximum(seen - noise, 0.05 * noise) / (passed + 1e-6)
        expected = smoothed_spectrum(gain, self.grid, 0.7 * self.size) * scene + noise
        excess = ((self.density + 0.1 * noise) / expected).log() * (1 - noise / expected)
        return transfer * (gain.mean((2, 3), keepdim=True) / (gain + 1e-5)).sqrt() * excess

    def refined(self, kernel: Tensor, count: int) -> Tensor:
        """After so many of the blind estimator's last rounds, which fit the fine detail too."""
        for turn in rounds_at(self.size, 1, _FINE)[-count:]:
            kernel = self.level.refine(kernel, turn)
        return kernel

    def __call__(self, kernel: Tensor) -> Tensor:
        """(B, STEPS + 2, size, size) for (B, 1, size, size) kernels.

        The steps come first, then the kernel after a late round of the blind estimator, and then the
        variance of the noise over that of the gradients.
        """
        steps = torch.cat([*self._by_edges(kernel), self._by_spectrum(kernel)], 1)
        refined = self.level.refine(kernel, rounds_at(self.size, 1, _FINE)[-2])
        planes = [kernel_from_transfer(steps, self.grid, kernel.shape), refined]
        return torch.cat([*planes, self.level.noise.clamp(1e-4, 1).expand_as(refined)], 1)


def by_least_squares(window: Observation, kernel: Tensor, rounds: int) -> Tensor:
    """``KernelCorrector.fitted`` without a network, in about the same time."""
    return Evidence(window, kernel.shape[-1]).refined(kernel, 3 * rounds)
