"""What the training of the detector, the outline network and the overlay network have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import torch
from torch import Tensor, nn

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.datasets.training import split
from deblur_torch.experiments.framework import Metrics, Run, Schedule, fit
from deblur_torch.experiments.scenes.library import Library
from deblur_torch.experiments.scenes.pool import Scene, ScenePool
from deblur_torch.experiments.training.muon import ConvolutionMuon
from deblur_torch.metrics.fidelity import iou
from deblur_torch.weights import load_weights, save_weights

_SHOWN_SCENES = 4


@dataclass(frozen=True)
class Scenes:
    """How many scenes a training sees."""

    size: int
    """Pixels a side; a multiple of 4."""
    per_step: int
    fresh: int
    """How many of a step's scenes are new. The rest are recent ones, mirrored and recoloured."""
    validation: int


@dataclass(frozen=True)
class MaskTraining:
    """What one network learns. A scene is its inputs and then its labels.

    The first channel of the output is a logit, and the first channel of the labels is its truth.
    """

    name: str
    build: Callable[[], nn.Module]
    scene: Callable[[RandomSource, Library, int], Scene]
    vary: Callable[[RandomSource, Scene], Scene]
    losses: Callable[[Tensor, Tensor], dict[str, Tensor]]

    def train(
        self,
        run: Run,
        data: Dataset,
        schedule: Schedule,
        scenes: Scenes,
        bfloat16: bool,
        start_from: str | None,
        fixed_statistics: bool = False,
        compiled: bool = False,
    ) -> Metrics:
        """Fit the network, and write NAME.safetensors in half precision.

        ``fixed_statistics`` normalises as at inference, with the statistics of ``start_from``: those of a few
        unlike scenes are noisy. ``compiled`` trains through ``torch.compile``, which needs a C++ compiler.
        """
        if fixed_statistics and start_from is None:
            raise ValueError("fixed_statistics needs the statistics of a weights file: give start_from")
        training, held_out = (Library.of(part) for part in split(data))
        pool = ScenePool(
            lambda rng: self.scene(rng, training, scenes.size), self.vary, scenes.per_step, scenes.fresh
        )
        checks = [
            self.scene(RandomSource(index), held_out, scenes.size) for index in range(scenes.validation)
        ]
        torch.manual_seed(run.seed)
        network = self.build()
        network.to(memory_format=torch.channels_last)  # type: ignore[call-overload, unused-ignore]
        if start_from is not None:
            network.load_state_dict(load_weights(self.name, start_from, torch.float32, torch.device("cpu")))
        forward = torch.compile(network) if compiled else network

        def loss(generator: torch.Generator) -> dict[str, Tensor]:
            *inputs, labels = pool.draw(generator, run.device)
            network.train(not fixed_statistics)
            with torch.autocast(run.device.type, torch.bfloat16, enabled=bfloat16):
                output = forward(*inputs)
            return self.losses(output.float(), labels)

        def validate(step: int) -> Metrics:
            *inputs, labels = (torch.cat(parts).to(run.device) for parts in zip(*checks, strict=True))
            batches = zip(*(tensor.split(scenes.per_step) for tensor in inputs), strict=True)
            output = torch.cat([network(*batch) for batch in batches])
            found, truth = output[:, :1].sigmoid(), labels[:, :1]
            for index in range(min(_SHOWN_SCENES, len(found))):
                pictures = {"input": inputs[0][index, :3], "map": found[index], "truth": truth[index]}
                run.board.images(f"Scene {index + 1}", pictures, step)
            return {
                "iou": iou(found, truth).mean().item(),
                "loss": float(sum(self.losses(output, labels).values())),
            }

        algorithm = partial(ConvolutionMuon, bfloat16=bfloat16)
        metrics = fit(run, network, loss, validate, schedule, export_as=self.name, algorithm=algorithm)
        save_weights(run.folder / f"{self.name}.safetensors", self.name, network.half().state_dict())
        return metrics
