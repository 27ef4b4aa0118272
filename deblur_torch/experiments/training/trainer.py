"""The trainer of the networks that learn from generated scenes. A config gives it a ``Recipe``."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.datasets.training import split
from deblur_torch.experiments.framework import Metrics, Run, Schedule, fit
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.generator import SceneGenerator
from deblur_torch.experiments.scenes.scene import Material
from deblur_torch.experiments.training.muon import ConvolutionMuon
from deblur_torch.experiments.training.pool import Maker, Stream, stored
from deblur_torch.experiments.training.recipe import Item, Recipe
from deblur_torch.weights import load_weights, save_weights

_SHOWN_SCENES = 6


@dataclass(frozen=True)
class Scenes(SceneGenerator):
    """The generator's settings, and how many of its scenes a training sees."""

    per_step: int
    fresh: int
    """How many of a step's scenes are new. The rest are recent ones, augmented anew."""
    validation: int
    stored: int | None
    """In place of fresh ones, this many are made first and kept on disk, for items that are slow to make."""
    cache: str | None
    """Their folder. None is ``scenes`` in the run's."""


def _sources(run: Run, data: Dataset, recipe: Recipe, scenes: Scenes) -> tuple[Maker, list[Item]]:
    """What draws a step's items, and the held-out ones."""

    @torch.no_grad()
    def items(material: Material, rng: RandomSource) -> list[Item]:
        return recipe.items(rng, scenes.draw(rng, material))

    training, held_out = (partial(items, Material.of(part)) for part in split(data))
    if scenes.stored is None:
        checks = [item for index in range(scenes.validation) for item in held_out(RandomSource(index))]
        return Stream(training, scenes.per_step, scenes.fresh), checks
    folder = Path(scenes.cache).expanduser() if scenes.cache else run.folder / "scenes"
    kept = stored(run, training, folder, "training", scenes.stored)
    checks = stored(run, held_out, folder, "validation", scenes.validation)
    if not (kept and checks):
        raise ValueError("no scene gave an example; raise scenes.stored and scenes.validation")
    return lambda rng: rng.choices(kept, k=scenes.per_step), checks


def load_into(network: nn.Module, name: str, path: str | Path | None) -> None:
    """Load the weights called ``name`` from a file, from a run's folder, or for None the shipped ones."""
    if path is not None and Path(path).is_dir():
        path = Path(path) / f"{name}.safetensors"
    network.load_state_dict(load_weights(name, path, torch.float32, torch.device("cpu")))


def _save_halved(folder: Path, networks: Mapping[str, nn.Module]) -> None:
    """Write each network to NAME.safetensors in half precision."""
    for name, network in networks.items():
        state = network.state_dict().items()
        halved = {key: value.half() if value.is_floating_point() else value for key, value in state}
        save_weights(folder / f"{name}.safetensors", name, halved)


def _accelerate(part: nn.Module, device: torch.device, bfloat16: bool, compiled: bool) -> None:
    """Only where gradients are taken, so that validation sees what inference will."""
    plain = part.forward
    fast = torch.compile(plain) if compiled else plain

    def forward(*inputs: object) -> Any:
        if not torch.is_grad_enabled():
            return plain(*inputs)
        with torch.autocast(device.type, torch.bfloat16, enabled=bfloat16):
            output = fast(*inputs)
        return output.float() if isinstance(output, Tensor) else tuple(each.float() for each in output)

    part.forward = forward


def _has_statistics(model: nn.Module) -> bool:
    layers = (layer for layer in model.modules() if isinstance(layer, nn.BatchNorm2d))
    return all(layer.running_mean is not None and layer.running_mean.any() for layer in layers)


def train_on_scenes(
    run: Run,
    data: Dataset,
    recipe: Recipe,
    scenes: Scenes,
    augment: Augmentation,
    schedule: Schedule,
    start_from: str | None,
    fixed_statistics: bool,
    bfloat16: bool,
    compiled: bool,
) -> Metrics:
    """Fit a recipe's networks with Muon. Each checkpoint also writes NAME.safetensors for each of them.

    Args:
        run: gives the folder and the device.
        data: sharp photos, some with outlines, and any video frames. ``split`` holds some out.
        recipe: what is learned.
        scenes: their kinds, size and number.
        augment: how a scene varies each time that it is used.
        schedule: the steps and the learning rate.
        start_from: a weights file or a run's folder to continue from.
        fixed_statistics: whether to normalise as at inference. The statistics of a few unlike scenes are
            noisy.
        bfloat16: whether the recipe's ``accelerated_parts`` and Muon compute in bfloat16.
        compiled: whether those parts run through ``torch.compile``, which needs a C++ compiler.

    Returns:
        The last validation's metrics.
    """
    torch.set_flush_denormal(True)
    networks = recipe.networks
    for name, network in networks.items() if start_from is not None else ():
        load_into(network, name, start_from)
    model = nn.ModuleDict(networks) if len(networks) > 1 else next(iter(networks.values()))
    if fixed_statistics and not _has_statistics(model):
        raise ValueError("fixed_statistics needs the statistics of a weights file: give start_from")
    model.to(memory_format=torch.channels_last)  # type: ignore[call-overload, unused-ignore]
    for part in recipe.accelerated_parts():
        _accelerate(part, run.device, bfloat16, compiled)

    draw, checks = _sources(run, data, recipe, scenes)

    def moved(items: Sequence[Item]) -> list[Item]:
        return [tuple(part.to(run.device) for part in item) for item in items]

    def loss(generator: torch.Generator) -> dict[str, Tensor]:
        model.train(not fixed_statistics)
        rng = RandomSource(generator.initial_seed())
        return recipe.losses(rng, moved(draw(rng)), augment)

    def validate(step: int) -> Metrics:
        def show(index: int, pictures: Mapping[str, Tensor]) -> None:
            if index < _SHOWN_SCENES:
                run.board.images(f"Scene {index + 1}", pictures, step)

        return recipe.validate(moved(checks), show)

    groups: dict[float, list[Tensor]] = {}
    for name, parameter in model.to(run.device).named_parameters():
        groups.setdefault(recipe.pace(name) * schedule.learning_rate, []).append(parameter)
    paced = [{"params": parameters, "lr": rate} for rate, parameters in groups.items()]
    muon = ConvolutionMuon(paced, schedule.learning_rate, schedule.weight_decay, bfloat16)
    export = partial(_save_halved, run.folder, networks)
    return fit(run, model, loss, validate, schedule, optimiser=muon, on_checkpoint=export)
