"""Small photos of moving objects, with their truth."""

from pathlib import Path

import skimage.data
import skimage.io
import torch

from deblur_torch.degradation import Layer, apply_blur_field, compose, motion_kernel
from tests.samples import photo, seeded


def ellipse(shape, centre, radii):
    y, x = torch.arange(shape[0])[:, None], torch.arange(shape[1])
    return (((x - centre[0]) / radii[0]) ** 2 + ((y - centre[1]) / radii[1]) ** 2 < 1).float()[None, None]


def moving_face(length=13, angle=30, kernel=None, size=192):
    """The blurred photo, the sharp one, the streak's mask and the outline."""
    alpha = ellipse((size, size), (size / 2, size / 2), (0.27 * size, 0.32 * size))
    kernel = motion_kernel(length, angle) if kernel is None else kernel
    face = Layer(photo("astronaut", size, max(120 - size // 2, 0), 225 - size // 2), alpha, kernel)
    blurred, sharp, coverage = compose(garage((size, size)), [face])
    return noisy(blurred), sharp, coverage > 0.05, alpha


def noisy(image):
    return (image + 0.005 * torch.randn(image.shape, generator=seeded())).clamp(0, 1)


def garage(shape):
    pixels = skimage.io.imread(Path(skimage.data.__file__).with_name("motorcycle_left.png"))
    return torch.tensor(pixels[40 : 40 + shape[0], 300 : 300 + shape[1]] / 255).float().permute(2, 0, 1)[None]


def turning_scene(gamma=2.2, size=160):
    """The photo, the sharp scene and the streaks of a pan with so much roll that no one kernel fits."""
    y, x = torch.meshgrid(*[torch.linspace(-1, 1, size)] * 2, indexing="ij")
    streak, sharp = torch.stack([11 + 5 * y, -6 * x])[None], garage((size, size))
    return noisy(apply_blur_field(sharp**gamma, streak) ** (1 / gamma)), sharp, streak
