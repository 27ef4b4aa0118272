"""The recipe of the network that says which kinds of blur a photo may have."""

import math
from collections.abc import Sequence
from copy import deepcopy

import torch
from torch import Tensor
from torch.nn import functional as F
from torch.nn.utils.rnn import pad_sequence

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.generator import KINDS
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Recipe, Show, joined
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


class Classifier(Recipe):
    """Fits it on the maps of ``deblurrer``'s analyser.

    It continues that one's classifier, and ``drift`` weighs the squared change of its answers. None starts
    from scratch. On the ``relearned`` kinds of scene the answers are free.
    """

    def __init__(self, deblurrer: Deblurrer, drift: float | None, relearned: list[str]) -> None:
        self.analyser, self.drift, self.relearned = deblurrer.analyser, drift, relearned
        self.start = deepcopy(self.analyser.classifier)
        self.network = SceneClassifier() if drift is None else deepcopy(self.start)
        self.networks = {MODEL: self.network}

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        cells = survey(scene.blurred, self.analyser.detector, self.analyser.focus).cells
        labels = [
            *(scene.labels.get(kind, 0) for kind in _KINDS),
            math.log(scene.labels.get("span", math.nan)),
        ]
        kind = torch.tensor([list(KINDS).index(scene.kind)])
        return [(cells.flatten(2).mT.half(), torch.tensor([labels]), kind)]

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        cells = [
            each[0, torch.randperm(each.shape[1], generator=rng.generator)[:_CELLS]] for each, *_ in items
        ]
        labels, kinds = joined([item[1:] for item in items])
        is_held = labels.new_tensor([list(KINDS)[kind] not in self.relearned for kind in kinds])
        # The same offsets all over a photo, which must not be known by its statistics.
        offsets = _FEATURE_NOISE * rng.normal(len(items), 1, cells[0].shape[1]).to(labels)
        outputs = _outputs(self.network, cells, offsets)
        with torch.no_grad():
            before = _outputs(self.start.to(labels), cells, offsets)
        # Log odds count where they are near a decision.
        odds = before[:, :-2].sigmoid()
        moved = ((outputs - before).square() * F.pad(odds * (1 - odds) + 0.02, (0, 2), value=1)).sum(1)
        return _losses(outputs, labels) | {"drift": (self.drift or 0) * (moved * is_held).mean()}

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        """``missed`` is the share of a kind's scenes with a prior of 0, and ``false`` of others with more.

        ``span_error`` is the median error of the length, in logs.
        """
        labels = torch.cat([item[1] for item in items])
        outputs = _outputs(self.network, [cells[0] for cells, *_ in items], labels.new_zeros(()))
        is_tried = outputs.sigmoid() > self.analyser.least_probability
        metrics = {"loss": float(sum(_losses(outputs, labels).values()))}
        for index, kind in enumerate(_KINDS[:-1]):
            for name, label in (("missed", 1), ("false", 0)):
                if (own := labels[:, index] == label).any():
                    metrics[f"{name}/{kind}"] = float((is_tried[own, index] != label).float().mean())
        return metrics | {
            "span_error": float((outputs[:, -2] - labels[:, -1]).abs().nanmedian().nan_to_num())
        }
