"""Train the network behind ``remove_impulses``."""

from collections.abc import Sequence

import torch
from torch import Generator, Tensor
from torch.nn import functional as F

from deblur_torch.degradation.impulses import AMPLITUDES, add_impulse_noise
from deblur_torch.degradation.noise import add_gaussian_noise
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.enhancement.impulses.default import repair
from deblur_torch.enhancement.impulses.network import MODEL, UNKNOWN_RATE, ImpulseNetwork, impulse_rates
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.framework import Metrics, Run, Schedule, fit
from deblur_torch.experiments.scenes.augmentation import random_crop
from deblur_torch.metrics.fidelity import psnr
from deblur_torch.ops import resize, to_grey

_VALIDATION_SHARE = 40
_VALIDATION_SIDE = 128
_NEGLIGIBLE_ERROR = 5e-5
_WEIGHT_OF_LABELS = 2.0


def _eight_bits(image: Tensor) -> Tensor:
    return (image.clamp(0, 1) * 255).round() / 255


def _crop(photos: Sequence[Tensor], size: int, channels: int, rng: RandomSource) -> Tensor:
    """A clean patch, at times rescaled, stretched until it clips, inverted or grainy."""
    photo = rng.choice(photos)
    side = min(rng.choice([size, size, size, 2 * size // 3, 3 * size // 2]), *photo.shape[-2:])
    patch = resize(random_crop(rng, [photo], side)[0] / 255, (size, size))
    patch = to_grey(patch) if channels == 1 else patch.expand(1, 3, -1, -1).roll(rng.randrange(3), 1)
    patch = patch.rot90(rng.randrange(4), (2, 3))
    if rng.chance(0.2):
        patch = (patch - patch.mean()) * rng.uniform(1, 3) + rng.random()
    if rng.chance(0.2):
        patch = add_gaussian_noise(patch, rng.uniform(0, 0.025), generator=rng.generator)
    return _eight_bits(1 - patch if rng.chance(0.3) else patch)


def _corrupt(clean: Tensor, rng: RandomSource) -> Tensor:
    amplitude = rng.choice(["gaussian", *AMPLITUDES])
    dense = rng.uniform(0.03, 0.8 if amplitude == "saturated" else 0.52)
    noisy = add_impulse_noise(
        clean,
        rng.choices([0, 10 ** rng.uniform(-3, -1.3), dense], [1, 1, 8])[0],
        polarity=rng.choice(["bright", "dark", "both", "both"]),
        amplitude=amplitude,
        whole_pixels=rng.chance(0.35),
        generator=rng.generator,
    )
    scale = rng.uniform(0.6, 1.6) if amplitude != "saturated" and rng.chance(0.4) else 1.0
    return _eight_bits(torch.lerp(clean, noisy, scale))


def _rough_rates(clean: Tensor, noisy: Tensor, generator: Generator) -> Tensor:
    """The true rates as they might be estimated: unknown, or off by a factor and with false alarms."""
    rates = impulse_rates(noisy, (noisy > clean).float(), (noisy < clean).float())
    alarms = 10 ** (-1.5 - 4 * torch.rand(rates.shape, generator=generator))
    rough = rates * (0.3 * torch.randn(rates.shape, generator=generator)).exp() + alarms
    return torch.where(torch.rand(len(rates), 1, generator=generator) < 0.15, UNKNOWN_RATE, rough)


def train_impulses(
    run: Run,
    data: Dataset,
    schedule: Schedule,
    size: int,
    grey_patches: int,
    colour_patches: int,
    bfloat16: bool,
) -> Metrics:
    """Minimise the logarithm of each patch's squared error, plus the cross-entropy of its labels."""
    photos = [(sample["sharp"] * 255).round().byte() for sample in data]
    held_out = [
        to_grey(p[..., :_VALIDATION_SIDE, :_VALIDATION_SIDE] / 255) for p in photos[::_VALIDATION_SHARE]
    ]
    photos = [photo for index, photo in enumerate(photos) if index % _VALIDATION_SHARE] or photos
    torch.manual_seed(run.seed)
    network = ImpulseNetwork()

    def loss(generator: Generator) -> dict[str, Tensor]:
        rng = RandomSource(generator.initial_seed())
        errors, entropies = [], []
        for channels, count in ((1, grey_patches), (3, colour_patches)):
            clean = torch.cat([_crop(photos, size, channels, rng) for _ in range(count)])
            noisy = torch.cat([_corrupt(patch, rng) for patch in clean.split(1)])
            rates = _rough_rates(clean, noisy, generator)
            clean, noisy, rates = (tensor.to(run.device) for tensor in (clean, noisy, rates))
            with torch.autocast("cpu", torch.bfloat16, enabled=bfloat16):
                estimate = network(noisy, rates)
            labels = (noisy > clean) + 2 * (noisy < clean)
            errors.append((estimate.image - clean).square().mean((1, 2, 3)))
            entropies.append(F.cross_entropy(estimate.logits.flatten(0, 1), labels.flatten(0, 1)))
        return {
            "log_error": (torch.cat(errors) + _NEGLIGIBLE_ERROR).log().mean(),
            "labels": _WEIGHT_OF_LABELS * torch.stack(entropies).mean(),
        }

    def validate(step: int) -> Metrics:
        figures = []
        for photo in held_out:
            noisy = add_impulse_noise(photo, 0.4, generator=run.generator("validation"))
            pair = torch.cat([noisy, photo]).to(run.device)
            restored = repair(network, pair).clamp(0, 1).cpu()
            figures.append(psnr(restored, photo.expand_as(restored)))
        run.board.images("validation", {"input": noisy, "restoration": restored[0], "truth": photo}, step)
        return dict(zip(("psnr", "psnr_clean"), torch.stack(figures).mean(0).tolist(), strict=True))

    return fit(run, network, loss, validate, schedule, export_as=MODEL)
