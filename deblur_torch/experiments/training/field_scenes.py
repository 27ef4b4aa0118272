"""What the trainings on scenes with a blur field share: the scenes as tensors, and their symmetries."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from dataclasses import dataclass
from functools import partial

import torch
from torch import Tensor, nn

from deblur_torch.degradation.fields import BlurField
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.datasets.training import split
from deblur_torch.experiments.framework import Metrics, Run, Schedule, fit
from deblur_torch.experiments.scenes.moving import Material
from deblur_torch.experiments.scenes.pool import Scene, ScenePool
from deblur_torch.experiments.training.muon import ConvolutionMuon
from deblur_torch.experiments.training.networks import Scenes
from deblur_torch.weights import load_weights, save_weights


def packed(field: BlurField) -> Tensor:
    """(B, 5, H, W), which ``unpacked`` turns into the field again."""
    return torch.cat(field, 1)


def unpacked(planes: Tensor) -> BlurField:
    return BlurField(*planes.split([2, 2, 1], 1))


def mirrored(rng: RandomSource, scene: Scene) -> Scene:
    """Another view of pictures (three planes) and packed fields (five), sometimes in other colours or none.

    Most views stay upright, since things mostly stand and move level.
    """
    flips = [dim for dim, chance in ((-1, 0.5), (-2, 0.3)) if rng.chance(chance)]
    is_transposed, colours, is_grey = rng.chance(0.2), rng.sample(range(3), 3), rng.chance(0.05)
    colours = colours if rng.chance(0.3) else [0, 1, 2]
    signs = torch.tensor([*[-1 if dim in flips else 1 for dim in (-1, -2)] * 2, 1]).view(5, 1, 1)

    def view(planes: Tensor) -> Tensor:
        planes = planes.flip(flips).mT if is_transposed else planes.flip(flips)
        if planes.shape[1] == len(signs):
            planes = planes * signs.to(planes)
            return planes[:, [1, 0, 3, 2, 4]] if is_transposed else planes
        return planes.mean(1, keepdim=True).expand_as(planes) if is_grey else planes[:, colours]

    return tuple(view(planes) for planes in scene)


@dataclass(frozen=True)
class FieldTraining:
    """How networks learn from scenes with a blur field."""

    networks: dict[str, nn.Module]
    """By the names of their weights files."""
    scene: Callable[[RandomSource, Material], Scene]
    vary: Callable[[RandomSource, Scene], Scene]
    """From a scene to one item of a batch."""
    losses: Callable[..., dict[str, Tensor]]
    """From a batch's tensors."""
    validate: Callable[[list[Scene], int], Metrics]
    """From the held-out scenes and the step."""
    bfloat16: bool = False
    """Whether the optimiser orthogonalises its updates in bfloat16."""

    def run(
        self,
        run: Run,
        data: Dataset,
        schedule: Schedule,
        scenes: Scenes,
        start_from: Mapping[str, str | None],
    ) -> Metrics:
        """Fit the networks. Each validation writes NAME.safetensors in half precision.

        Those named in ``start_from`` start from that file, or for None from the shipped weights.
        """
        torch.set_flush_denormal(True)
        training, held_out = (Material.of(part) for part in split(data))
        pool = ScenePool(lambda rng: self.scene(rng, training), self.vary, scenes.per_step, scenes.fresh)
        checks = [self.scene(RandomSource(index), held_out) for index in range(scenes.validation)]
        checks = [tuple(part.to(run.device) for part in scene) for scene in checks]
        for name, path in start_from.items():
            self.networks[name].load_state_dict(load_weights(name, path, torch.float32, torch.device("cpu")))
        model = nn.ModuleDict(self.networks)
        model.to(memory_format=torch.channels_last)  # type: ignore[call-overload, unused-ignore]

        def loss(generator: torch.Generator) -> dict[str, Tensor]:
            model.eval()  # the statistics of a few unlike scenes are too noisy to normalise by
            return self.losses(*pool.draw(generator, run.device))

        def validate(step: int) -> Metrics:
            for name, network in self.networks.items() if run.processes.rank == 0 else ():
                save_weights(run.folder / f"{name}.safetensors", name, deepcopy(network).half().state_dict())
            return self.validate(checks, step)

        return fit(
            run, model, loss, validate, schedule, algorithm=partial(ConvolutionMuon, bfloat16=self.bfloat16)
        )
