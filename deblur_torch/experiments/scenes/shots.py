"""Periodic patches under known kernels, which the default deconvolution learns from."""

from typing import NamedTuple

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.terms import roughness
from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.kernels import gaussian_kernel, shake_kernel
from deblur_torch.degradation.random.kernels import random_defocus, random_streak
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.ops import convolve, derivative_adjoint, to_opponent, transfer_function
from deblur_torch.ops.derivatives import derivative
from deblur_torch.ops.fourier import power

_LEAST_NOISE, _MOST_NOISE = 0.0007, 0.06


class Shot(NamedTuple):
    """Periodic (B, C, S, S) images."""

    sharp: Tensor
    blurred: Tensor
    kernel: Tensor
    """The kernel that the solver is given, which may be a little wrong, in an (S - 1, S - 1) frame."""
    noise: Tensor
    """(B, 1, 1, 1): the white noise that would harm as much as noise, compression and that error do."""

    def to(self, device: torch.device) -> "Shot":
        return Shot(*(part.to(device) for part in self))


def _periodic(image: Tensor) -> Tensor:
    """Without the jumps between opposite edges (Moisan, "Periodic plus smooth image decomposition")."""
    across, down = derivative(image, "x"), derivative(image, "y")
    across[..., :-1], down[..., :-1, :] = 0, 0
    jumps = torch.fft.rfft2(derivative_adjoint(across, "x") + derivative_adjoint(down, "y"))
    laplacian = roughness(image.shape, image)
    laplacian[0, 0] = 1
    return image - torch.fft.irfft2(jumps / laplacian, s=image.shape[-2:])


def _varied(rng: RandomSource, patch: Tensor) -> Tensor:
    """Some become as crisp as a film scan, and some linear light."""
    if rng.chance(0.2):
        patch = torch.lerp(F.avg_pool2d(patch, 3, 1, 1, count_include_pad=False), patch, rng.uniform(1, 1.8))
    return patch.clamp(0, 1) ** 2.2 if rng.chance(0.1) else patch


def _overexposed(rng: RandomSource, patch: Tensor) -> Tensor:
    """Too bright as a whole, in its brightest parts, or at a few lights."""
    kind = rng.choice(["whole", "parts", "lights"])
    knee = patch.flatten()[::7].quantile(rng.uniform(0.5, 0.98)).clamp_min(0.2)
    if kind == "whole":
        return patch / knee * (1 if rng.chance(0.6) else rng.uniform(1, 1.4))
    if kind == "parts":
        return 0.9 * patch / knee + (patch / knee - 1).relu() * rng.log_uniform(0.5, 10)
    offsets = torch.arange(float(patch.shape[-1])) - patch.shape[-1] // 2
    distance = torch.hypot(offsets[:, None], offsets)
    for _ in range(rng.randint(1, 2)):
        radius = rng.log_uniform(1, 8)
        light = torch.sigmoid((radius - distance) / rng.uniform(0.15, 0.8)) * rng.log_uniform(
            1, 2 + 40 / radius
        )
        light = light.roll([rng.randrange(len(offsets)) for _ in "yx"], (0, 1))
        patch = patch + light * (0.25 * rng.normal(3, 1, 1)).exp()
    return patch


def _random_kernel(rng: RandomSource, largest: int) -> Tensor:
    kind = rng.choices(["shake", "streak", "defocus", "none"], [64, 22, 10, 4])[0]
    if kind == "none":
        return gaussian_kernel(rng.uniform(0.1, 0.6), 3)
    if kind == "defocus":
        return random_defocus(generator=rng)
    if kind == "streak":
        return random_streak(rng.log_uniform(3, 0.75 * largest), 0.4, generator=rng).kernel
    kernel = shake_kernel(2 * round(rng.log_uniform(4, largest / 2)) + 1, 1, rng.generator)
    kernel = kernel * (0.6 * rng.normal(*kernel.shape)).exp() if rng.chance(0.3) else kernel
    return (
        convolve(kernel, gaussian_kernel(rng.uniform(0.3, 0.8), 5), "constant").relu()
        if rng.chance(0.35)
        else kernel
    )


def _misjudged(rng: RandomSource, kernel: Tensor) -> Tensor:
    """As a blind estimate might be: uneven, stretched, turned, and without its faint parts."""
    strength = rng.log_uniform(0.15, 1)
    kernel = F.pad(kernel, (2, 2, 2, 2))
    warp = torch.eye(2, 3) + F.pad(0.05 * strength * rng.normal(2, 2), (0, 1))
    grid = F.affine_grid(warp[None], list(kernel.shape), align_corners=False)
    kernel = (
        F.grid_sample(kernel, grid, align_corners=False) * (0.3 * strength * rng.normal(*kernel.shape)).exp()
    )
    return (kernel - 0.08 * strength * rng.random() * kernel.max()).relu()


def _framed(kernel: Tensor, side: int) -> Tensor:
    kernel = F.pad(kernel, [(side - 1 - kernel.shape[-1]) // 2] * 4)
    return kernel / kernel.sum()


def _equivalent_noise(error: Tensor, transfer: Tensor, white: Tensor) -> Tensor:
    """The root mean square of the error's luma, over the frequencies that a Wiener filter amplifies."""
    spectrum = power(torch.fft.rfft2(to_opponent(error)[:, :1], norm="ortho"))
    kernel_power, variance = power(transfer), white.square()
    for _ in range(3):
        weights = (
            kernel_power / (kernel_power + 100 * variance * roughness(error.shape, error) + 1e-8).square()
        )
        variance = (weights * spectrum).sum((2, 3), keepdim=True) / weights.sum((2, 3), keepdim=True)
    return variance.sqrt().clamp_min(_LEAST_NOISE)


def random_shots(rng: RandomSource, patches: Tensor, *, grey: bool, clipped: bool, flawed: float) -> Shot:
    """Of sharp squares of an even side. A share ``flawed`` has compression, shot noise or a wrong kernel."""
    count, side = len(patches), patches.shape[-1]
    sharp = _periodic(torch.cat([_varied(rng, patch) for patch in patches.split(1)]))
    if clipped:
        sharp = torch.cat([_overexposed(rng, patch) for patch in sharp.split(1)])
    if grey:
        sharp = sharp.mean(1, keepdim=True)
    flaws = [rng.chance(flawed) for _ in range(count)]
    kernels = [_random_kernel(rng, min(side * 3 // 4, 101)) for _ in range(count)]
    given = [
        _misjudged(rng, kernel) if flaw and rng.chance(0.6) else kernel
        for kernel, flaw in zip(kernels, flaws, strict=True)
    ]
    kernel, true_kernel = (
        torch.cat([_framed(kernel, side) for kernel in group]) for group in (given, kernels)
    )
    transfer, spectrum = transfer_function(kernel, sharp.shape), torch.fft.rfft2(sharp)
    clean = torch.fft.irfft2(spectrum * transfer_function(true_kernel, sharp.shape))
    expected = torch.fft.irfft2(spectrum * transfer)

    white = torch.tensor(
        [rng.log_uniform(_LEAST_NOISE, 0.02 if flaw else _MOST_NOISE) for flaw in flaws]
    ).view(-1, 1, 1, 1)
    blurred = clean + white * rng.normal(*clean.shape)
    for index in (index for index, flaw in enumerate(flaws) if flaw):
        image = clean[index : index + 1]
        noise = white[index] * rng.normal(1, rng.choice([1, image.shape[1]]), side, side)
        noise = noise * (0.3 + 1.5 * image.clamp(0, 1)).sqrt() if rng.chance(0.5) else noise
        noise = noise + noise.roll(1, -1) / 2 + noise.roll(1, -2) / 2 if rng.chance(0.3) else noise
        stored = quantise(
            (image + noise).expand(1, 3, -1, -1), rng.randint(65, 98) if rng.chance(0.65) else None
        )
        blurred[index] = stored[0, : image.shape[1]]
    if clipped:
        blurred, expected = blurred.clamp(max=1), expected.clamp(max=1)
    flawed_noise = _equivalent_noise(blurred - expected, transfer, white)
    return Shot(sharp, blurred, kernel, torch.where(torch.tensor(flaws).view_as(white), flawed_noise, white))
