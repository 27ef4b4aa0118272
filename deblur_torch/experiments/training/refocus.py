"""Train the network that undoes defocus which varies with depth."""

from functools import partial

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.depth.network import MODEL, MULTIPLE, RefocusNet
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.framework import Metrics, Run, Schedule
from deblur_torch.experiments.scenes.depth import depth_scene
from deblur_torch.experiments.scenes.moving import Material
from deblur_torch.experiments.scenes.pool import Scene, mirrored
from deblur_torch.experiments.training.field_scenes import FieldTraining
from deblur_torch.experiments.training.networks import Scenes
from deblur_torch.metrics.fidelity import psnr

_TOLERATED = 0.008**2
"""Added to the squared error, so that crops which are nearly right do not outweigh the others."""
_SHOWN_SCENES = 6


def _crop(rng: RandomSource, scene: Scene, side: int) -> Scene:
    top, left = (rng.randint(0, full - side) for full in scene[0].shape[-2:])
    photo, sharp, radius = (part[..., top : top + side, left : left + side] for part in scene)
    pair, radius = mirrored(rng, (torch.cat([photo, sharp]), radius))
    return pair[:1], pair[1:], radius


def _losses(network: RefocusNet, photo: Tensor, sharp: Tensor, radius: Tensor) -> dict[str, Tensor]:
    """The log of each crop's error, as PSNR takes it, with false colour counted again; and the radius's."""
    change, found = network(photo)
    error = photo + change - sharp
    squares = error.square() + 2 * (error - error.mean(1, keepdim=True)).square()
    return {
        "error": (squares.mean((1, 2, 3)) / _TOLERATED).log1p().mean(),
        "radius": 0.4 * F.smooth_l1_loss(found, F.avg_pool2d(radius, 4).log1p(), beta=0.1),
    }


def _validate(run: Run, network: RefocusNet, checks: list[Scene], step: int) -> Metrics:
    """The mean gain in dB, and the mean error of log(1 + radius)."""
    rows = []
    for index, (photo, sharp, radius) in enumerate(checks):
        change, found = network(photo)
        restored, error = (photo + change).clamp(0, 1), found - F.avg_pool2d(radius, 4).log1p()
        gain = psnr(restored, sharp).clamp(max=45) - psnr(photo, sharp).clamp(max=45)
        rows.append(torch.stack([gain.mean(), error.abs().mean()]))
        if index < _SHOWN_SCENES:
            run.board.images(
                f"Scene {index + 1}", {"input": photo, "restoration": restored, "truth": sharp}, step
            )
    return dict(zip(("gain", "radius_error"), torch.stack(rows).mean(0).tolist(), strict=True))


def train_refocus(
    run: Run,
    data: Dataset,
    schedule: Schedule,
    scenes: Scenes,
    crop: int,
    radii: list[float],
    start_from: str | None,
) -> Metrics:
    """Fit the network to crops of ``crop`` pixels, of scenes whose widest disks lie within ``radii``."""
    if crop % MULTIPLE or scenes.size % MULTIPLE or not 0 < crop <= scenes.size:
        raise ValueError(f"crop and scenes.size must be multiples of {MULTIPLE}, and the crop no larger")
    torch.manual_seed(run.seed)
    network = RefocusNet()

    def scene(rng: RandomSource, material: Material) -> Scene:
        return depth_scene(rng, material.library, scenes.size, (radii[0], radii[1]))

    losses, validate = partial(_losses, network), partial(_validate, run, network)
    training = FieldTraining({MODEL: network}, scene, partial(_crop, side=crop), losses, validate)
    return training.run(run, data, schedule, scenes, {MODEL: start_from} if start_from else {})
