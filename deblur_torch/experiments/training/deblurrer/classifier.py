"""Train the network that says which kinds of blur a photo may have."""

import math
from collections.abc import Sequence
from copy import deepcopy
from functools import partial

import torch
from torch import Tensor
from torch.nn import functional as F
from torch.nn.utils.rnn import pad_sequence

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.framework import Metrics, Run, Schedule, fit
from deblur_torch.experiments.scenes.mixed import Scene
from deblur_torch.experiments.training.deblurrer.examples import Example, Scenes
from deblur_torch.model import Deblurrer
from deblur_torch.model.classifier import MODEL, OUTPUTS, SceneClassifier
from deblur_torch.model.survey import survey

_KINDS = OUTPUTS[:-2]
_COST_OF_MISSING = {"defocus": 4.0, "print": 4.0, "night": 2.0}
"""Over that of a false alarm, which the judge still sees."""
_CELLS = 256
"""A step reads at most this many of a scene's cells."""
_FEATURE_NOISE = 0.15
_LONGEST_QUANTILE = 0.95


def example_of(model: Deblurrer, scene: Scene, rng: RandomSource) -> Example:
    cells = survey(scene.blurred, model.analyser.detector, model.analyser.focus).cells
    labels = [*(scene.labels.get(kind, 0) for kind in _KINDS), math.log(scene.labels.get("span", math.nan))]
    return {"cells": cells[0].flatten(1).T.half(), "labels": torch.tensor(labels)}


def _outputs(network: SceneClassifier, cells: Sequence[Tensor], offsets: Tensor) -> Tensor:
    weights = pad_sequence([torch.ones(len(each), 1) for each in cells], batch_first=True).to(offsets)
    return network(pad_sequence(list(cells), batch_first=True).to(offsets) + offsets, weights)


def _losses(outputs: Tensor, labels: Tensor) -> dict[str, Tensor]:
    is_known, labels = ~labels.isnan(), labels.nan_to_num()
    kinds = F.binary_cross_entropy_with_logits(
        outputs[:, :-2],
        labels[:, :-1],
        reduction="none",
        pos_weight=outputs.new_tensor([_COST_OF_MISSING.get(kind, 1) for kind in _KINDS]),
    )
    usual, excess = (labels[:, -1:] - outputs[:, -2:]).mul(is_known[:, -1:]).unbind(1)
    return {
        "kinds": (kinds * is_known[:, :-1]).sum(1).mean(),
        "span": 3 * F.smooth_l1_loss(usual, torch.zeros_like(usual), beta=0.2),
        "longest_span": 5 * (excess * _LONGEST_QUANTILE + (-excess).relu()).mean(),
    }


def train_scene_classifier(
    run: Run,
    data: Dataset,
    deblurrer: Deblurrer,
    scenes: Scenes,
    schedule: Schedule,
    per_step: int,
    continued: bool,
) -> Metrics:
    """Fit it on the maps of ``deblurrer``'s analyser; if ``continued``, starting from that one's classifier.

    ``missed`` is the share of a kind's scenes that get a prior of 0, and ``false`` that of the others that do
    not. ``span_error`` is the median error of the length, in logs.
    """
    training, held_out = scenes.examples(run, data, partial(example_of, deblurrer))
    torch.manual_seed(run.seed)
    network = deepcopy(deblurrer.analyser.classifier) if continued else SceneClassifier()

    def labels_of(examples: Sequence[Example]) -> Tensor:
        return torch.stack([one["labels"] for one in examples]).to(run.device)

    def loss(generator: torch.Generator) -> dict[str, Tensor]:
        rng = RandomSource(generator.initial_seed())
        batch = rng.choices(training, k=per_step)
        cells = [
            one["cells"][torch.randperm(len(one["cells"]), generator=generator)[:_CELLS]] for one in batch
        ]
        # The same offsets all over a photo, which must not be known by its statistics.
        offsets = _FEATURE_NOISE * rng.normal(per_step, 1, cells[0].shape[1])
        return _losses(_outputs(network, cells, offsets.to(run.device)), labels_of(batch))

    def validate(step: int) -> Metrics:
        outputs = _outputs(network, [one["cells"] for one in held_out], torch.zeros((), device=run.device))
        labels, is_tried = labels_of(held_out), outputs.sigmoid() > deblurrer.analyser.least_probability
        metrics = {"loss": float(sum(_losses(outputs, labels).values()))}
        for index, kind in enumerate(_KINDS[:-1]):
            for name, label in (("missed", 1), ("false", 0)):
                if (own := labels[:, index] == label).any():
                    metrics[f"{name}/{kind}"] = float((is_tried[own, index] != label).float().mean())
        return metrics | {
            "span_error": float((outputs[:, -2] - labels[:, -1]).abs().nanmedian().nan_to_num())
        }

    return fit(run, network, loss, validate, schedule, export_as=MODEL)
