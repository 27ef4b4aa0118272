"""Train the network that finds what is in focus."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import binomial_blur, quantise
from deblur_torch.degradation.kernels import disk_kernel, gaussian_kernel, shake_kernel
from deblur_torch.degradation.random.camera import random_sharpening, random_smoothing, random_tone_curve
from deblur_torch.degradation.random.kernels import random_streak
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection.focus import MODEL, FocusNet
from deblur_torch.experiments.scenes.lamps import lit_by_lamps
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.overlaid import lettering, overlaid
from deblur_torch.experiments.scenes.pages import random_page
from deblur_torch.experiments.scenes.pool import Scene
from deblur_torch.experiments.scenes.varied import random_object, recolour
from deblur_torch.experiments.training.networks import MaskTraining
from deblur_torch.filters.windows import gaussian_mean
from deblur_torch.ops import convolve, to_encoded, to_linear


def _kernel(rng: RandomSource) -> Tensor:
    if rng.chance(0.5):
        return shake_kernel(round(rng.log_uniform(6, 45)) | 1, 1, rng.generator)
    if rng.chance(0.45):
        return random_streak(rng.log_uniform(4, 40), 0.4, generator=rng).kernel
    radius = rng.log_uniform(2, 10)
    return disk_kernel(radius) if rng.chance(0.7) else gaussian_kernel(0.6 * radius)


def _blurred(rng: RandomSource, photo: Tensor) -> Tensor:
    """Print and the streaks of lamps have steep sides, though nothing is sharp."""
    kind = rng.choices(["photo", "page", "night"], [78, 10, 12])[0]
    gamma = 2.2 if kind == "night" or rng.chance(0.6) else 1
    light = to_linear(random_page(rng, photo.shape[-2:]) if kind == "page" else photo, gamma)
    light = lit_by_lamps(rng, light) if kind == "night" else light
    return to_encoded(convolve(light, _kernel(rng)).clamp(0, 1), gamma)


def _view(rng: RandomSource, library: Library, shape: tuple[int, int]) -> Tensor:
    """A part of a photo, whose detail may be as faint as that of skin."""
    photo = library.backdrop(rng, shape, enlarge=False)
    return torch.lerp(gaussian_mean(photo, 8.0), photo, rng.uniform(0.15, 1)) if rng.chance(0.4) else photo


def _captured(rng: RandomSource, photo: Tensor) -> Tensor:
    photo = recolour(rng, random_tone_curve(rng, photo) if rng.chance(0.2) else photo)
    noise = rng.normal(1, rng.choice([1, 3, 3]), *photo.shape[-2:])
    noise = 2 * binomial_blur(noise) if rng.chance(0.2) else noise
    photo = photo + rng.log_uniform(0.001, 0.03 if rng.chance(0.3) else 0.01) * noise
    photo = rng.choice([random_sharpening, random_smoothing])(rng, photo) if rng.chance(0.4) else photo
    return quantise(photo, rng.randint(60, 98) if rng.chance(0.4) else None)


def _scene(rng: RandomSource, library: Library, size: int) -> Scene:
    """Half of all scenes have a sharp part. Most of those have no outline, which would give them away."""
    shape = (size, size)
    view = _view(rng, library, shape)
    photo, sharp = _blurred(rng, view), torch.zeros(1, 1, *shape)
    if rng.chance(0.5):
        if rng.chance(0.3):
            sharp, view = random_object(rng, library, shape).alpha, _view(rng, library, shape)
        else:
            sharp = (sharp + 3 * rng.smooth_field(shape, 2) + rng.uniform(0, 5)).clamp(0, 1)
        photo = torch.lerp(photo, view, sharp)
        photo = gaussian_mean(photo, rng.uniform(0.3, 0.65)) if rng.chance(0.4) else photo
    elif rng.chance(0.25):
        kind = rng.choice(["stamp", "caption", "watermark", "watermark"])
        photo, _ = overlaid(photo, lettering(rng, shape, kind, rng.log_uniform(12, 50)))
    return _captured(rng, photo).contiguous(), F.avg_pool2d(sharp, FocusNet.stride, ceil_mode=True)


def _mirrored(rng: RandomSource, scene: Scene) -> Scene:
    dims, is_transposed = [dim for dim in (-1, -2) if rng.chance(0.5)], rng.chance(0.3)
    photo, sharp = (part.flip(dims).mT if is_transposed else part.flip(dims) for part in scene)
    return photo[:, rng.sample(range(3), 3)], sharp


def _losses(logits: Tensor, sharp: Tensor) -> dict[str, Tensor]:
    return {"sharp": F.binary_cross_entropy_with_logits(logits, sharp)}


train_focus = MaskTraining(MODEL, FocusNet, _scene, _mirrored, _losses).train
