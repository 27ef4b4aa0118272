"""The recipe of the judge, which learns from what the real estimators and solvers produce."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from copy import deepcopy
from typing import cast

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.generator import KINDS
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Recipe, Show, mean_gains
from deblur_torch.model import Analysis, Candidate, Deblurrer, Proposer
from deblur_torch.model.analysis import Hints
from deblur_torch.model.judge.features import candidate_features, cells
from deblur_torch.model.judge.network import MODEL, JudgeNet, weights_of
from deblur_torch.pipelines.frames.default import with_nearest
from deblur_torch.pipelines.frames.helping import Frame, Settings
from deblur_torch.pipelines.models import with_candidates

_TOLERATED = 0.004**2
"""Squared errors are compared after this is added, so that those under the noise do not count."""
_COST_OF_CHANGING = 0.004**2
"""Added to each candidate's squared error, so that the input wins where nothing is gained."""
_FEATURE_NOISE = 0.15
_PROBE_NOISE = 0.6
"""Real photos have features that no scene has. So half of the held scenes are moved by this much."""
_FORCED = {"field": 0.6, "frame": 0.25}
"""The chances of proposing these whatever the classifier says, as a user's mode may."""
_SHAKEN = ("shake", "phone", "bars")
"""Some of these are taken for defocus."""
_STILL = ("photo", "portrait")
"""Half of these scenes are taken for soft, so that the judge learns to leave them."""
_BY_FIELD_ALONE = 0.65
"""The share of the sequences that are restored without the slow candidates."""

Case = tuple[Analysis, Sequence[Candidate], Tensor]
"""What the judge is given, and the truth."""


def _of_photo(model: Deblurrer, scene: Scene, rng: RandomSource) -> Iterator[Case]:
    forced = [
        (name, 1.0) for name, odds in _FORCED.items() if scene.labels.get(name) == 1 or rng.chance(odds)
    ]
    if (
        scene.labels.get("focus")
        or scene.labels.get("defocus") == 1
        or (scene.kind in _SHAKEN and rng.chance(0.4))
    ):
        forced.append(("defocus", 1.0))
    if scene.labels.get("soft") == 1 or (scene.kind in _STILL and rng.chance(0.5)):
        forced.append(("soft", 1.0))
    analysis = model.analyse(scene.blurred, torch.ones_like(scene.blurred[:, :1]), Hints(tuple(forced)), 1)
    yield *model.propose(analysis), scene.sharp


def _of_frames(model: Deblurrer, scene: Scene, rng: RandomSource) -> list[Case]:
    """Each time that the judge is asked while the frames help each other."""
    if rng.chance(_BY_FIELD_ALONE):
        model = with_candidates(model, scene.blurred, field=cast(Proposer, model.candidates["field"]))
    settings, valid, cases = Settings(model, "scene"), torch.ones_like(scene.radius[:1]), list[Case]()
    frames = [Frame(number, photo, valid, settings) for number, photo in enumerate(scene.blurred.split(1))]
    for frame, others in with_nearest(frames, 2):
        frame.vote(others)
    for (frame, others), sharp in zip(with_nearest(frames, 4), scene.sharp.split(1), strict=True):
        with model.judge.register_forward_pre_hook(
            lambda _, given, sharp=sharp: cases.append((*given, sharp))
        ):
            frame.helped_by(others)
    return cases


def _item(analysis: Analysis, candidates: Sequence[Candidate], sharp: Tensor) -> Item:
    """The candidates' features and supports, and the mean products of their errors, the input's last."""
    features, priors = candidate_features(analysis, candidates)
    wrong = analysis.image - sharp
    errors = torch.cat([*(wrong + one.change * one.support for one in candidates), wrong])
    products = torch.stack([cells((errors * error).mean(1, keepdim=True)).squeeze(1) for error in errors])
    return features.half(), (priors > 0).half(), products


def _errors(weights: Tensor, products: Tensor) -> tuple[Tensor, Tensor]:
    """The squared error of the fusion by (1, N, h, w) weights and of the input, cell by cell."""
    shares = torch.cat([weights, 1 - weights.sum(1, keepdim=True)], 1)
    return (shares * shares.transpose(0, 1) * products).sum((0, 1)), products[-1, -1]


def _losses(log_errors: Tensor, priors: Tensor, products: Tensor) -> list[Tensor]:
    """The fusion's log error over the photo and place by place, and the misfit of the predicted errors."""
    weights = weights_of(log_errors, priors)
    fused, given = _errors(weights, products)
    fused = fused + _COST_OF_CHANGING * weights.sum((0, 1))
    own = torch.cat([products.diagonal().movedim(-1, 0), fused[None]])
    nearby = F.avg_pool2d(own, 3, 1, 1, count_include_pad=False) + _TOLERATED
    wanted = ((nearby[:-2] + _COST_OF_CHANGING) / nearby[-2]).log().clamp(-2.5, 2.5)
    misfit = F.smooth_l1_loss(log_errors, wanted[None], reduction="none", beta=0.5) * priors
    overall = ((fused.mean() + _TOLERATED) / (given.mean() + _TOLERATED)).log()
    return [overall, 0.5 * (nearby[-1] / nearby[-2]).log().mean(), 0.1 * misfit.sum() / (priors.sum() + 50)]


class Judging(Recipe):
    """Fits the judge on the candidates of ``deblurrer``, failures included.

    It continues ``deblurrer``'s own judge, and ``drift`` weighs the squared change of that one's answers.
    None starts from scratch. On the ``relearned`` kinds of scene the answers are free.
    """

    def __init__(self, deblurrer: Deblurrer, drift: float | None, relearned: list[str]) -> None:
        self.deblurrer, self.drift, self.relearned = deblurrer, drift, relearned
        self.start = deepcopy(deblurrer.judge.network)
        self.network = JudgeNet() if drift is None else deepcopy(self.start)
        self.networks = {MODEL: self.network}

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        """The last tensor is the number of the scene's kind."""
        cases = (_of_photo if len(scene.blurred) == 1 else _of_frames)(self.deblurrer, scene, rng)
        return [(*_item(*case), torch.tensor(list(KINDS).index(scene.kind))) for case in cases if case[1]]

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        terms = []
        for features, priors, products, kind in items:
            held = 0 if list(KINDS)[kind] in self.relearned else self.drift or 0
            flips, is_probe = augment.draw(rng).flips, held and rng.chance(0.5)
            # The same offsets all over the photo: scenes are few, and must not be known by their statistics.
            offsets = (_PROBE_NOISE if is_probe else _FEATURE_NOISE) * rng.normal(features.shape[2], 1, 1)
            offsets = offsets.to(products) * (features != 0).flatten(3).any(3)[..., None, None]
            features, support = (features + offsets).flip(flips), priors.flip(flips) > 0
            log_errors = self.network(features, support)
            with torch.no_grad():
                before = self.start.to(products)(features, support) if held else log_errors
            moved = held * ((log_errors - before).square() * support).sum() / (support.sum() + 1)
            own = [
                term * (not is_probe) for term in _losses(log_errors.flip(flips), priors.float(), products)
            ]
            terms.append(torch.stack([*own, moved]))
        return dict(
            zip(("fused", "fused_locally", "errors", "drift"), torch.stack(terms).mean(0), strict=True)
        )

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        """Gains are in dB over the whole photo, not counting errors under 0.004."""
        gains, loss = defaultdict(list), 0.0
        for features, priors, products, kind in items:
            log_errors = self.network(features.float(), priors > 0)
            loss += float(sum(_losses(log_errors, priors.float(), products))) / len(items)
            weights = weights_of(log_errors, priors.float())
            weights = weights * self.deblurrer.judge.kept(weights.sum(1, keepdim=True))
            fused, given = (error.mean() + _TOLERATED for error in _errors(weights, products))
            gains[list(KINDS)[kind]].append(float(10 * (given / fused).log10()))
        return {**mean_gains(gains), "worst_gain": min(map(min, gains.values())), "loss": loss}
