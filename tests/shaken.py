"""Shaken photos for the tests of blind estimation."""

import torch
from scipy import signal
from skimage import data

from deblur_torch.degradation import shake_kernel
from deblur_torch.ops import convolve


def cameraman(side=160):
    """The man and his camera, at half size."""
    image = torch.nn.functional.avg_pool2d(torch.from_numpy(data.camera())[None, None] / 255, 2)
    return 0.9 * image[..., 20 : 20 + side, 20 : 20 + side]


def shaken(sharp, size=13, seed=0, noise=0.004, gamma=1.0):
    """The blurred image and its kernel."""
    generator = torch.Generator().manual_seed(seed)
    kernel = shake_kernel(size, 1, generator)
    blurred = convolve(sharp**gamma, kernel).relu() ** (1 / gamma)
    return (blurred + noise * torch.randn(sharp.shape, generator=generator)).clamp(0, 1), kernel


def similarity(kernel, truth):
    """The greatest normalised correlation over all whole shifts."""
    first, second = (taps[0, 0].numpy() / taps.norm().item() for taps in (kernel, truth))
    return signal.correlate(first, second).max()


def night():
    """A dark scene with lamps, shaken in linear light: the photo, kernel, truth and the dark's mask."""
    light = (0.1 + 0.5 * cameraman(200) ** 2) ** 2.2
    light[..., 130:, :] = 0.005
    for column in (30, 95, 160):
        light[..., 160:163, column : column + 3] = 25
    blurred, kernel = shaken(light ** (1 / 2.2), 21, 1, noise=0.008, gamma=2.2)
    sharp = light.clamp(max=1) ** (1 / 2.2)
    return blurred, kernel, sharp, (light == 0.005) & (blurred < 0.13)


def lamps(size, seed):
    """A dim scene with six lamps, whose trails clip: the photo, the kernel and the truth."""
    light = 0.08 * torch.nn.functional.interpolate(cameraman(200), size=320, mode="bilinear") ** 2.2 + 0.003
    for row, column in [(60, 90), (70, 240), (150, 160), (180, 50), (250, 260), (260, 130)]:
        light[..., row : row + 3, column : column + 3] = 15
    return *shaken(light ** (1 / 2.2), size, seed, noise=0.008, gamma=2.2), light.clamp(max=1) ** (1 / 2.2)
