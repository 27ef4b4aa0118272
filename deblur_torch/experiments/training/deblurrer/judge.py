"""Train the judge on what the real estimators and solvers produce."""

from collections import defaultdict
from copy import deepcopy
from functools import partial

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.framework import Metrics, Run, Schedule, fit
from deblur_torch.experiments.scenes.mixed import Scene
from deblur_torch.experiments.training.deblurrer.examples import Example, Scenes
from deblur_torch.model import Deblurrer
from deblur_torch.model.analysis import Hints
from deblur_torch.model.judge.features import candidate_features, cells
from deblur_torch.model.judge.network import MODEL, JudgeNet, weights_of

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


def example_of(model: Deblurrer, scene: Scene, rng: RandomSource) -> Example | None:
    """The candidates' features and priors, and the mean products of their errors and last of the input's."""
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
    if not (candidates := [one for part in model.candidates.values() for one in part(analysis)]):
        return None
    features, priors = candidate_features(analysis, candidates)
    wrong = scene.blurred - scene.sharp
    errors = torch.cat([*(wrong + one.change * one.support for one in candidates), wrong])
    products = torch.stack([cells((errors * error).mean(1, keepdim=True)).squeeze(1) for error in errors])
    return {"features": features.half(), "priors": (priors > 0).half(), "products": products}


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


def train_judge(
    run: Run,
    data: Dataset,
    deblurrer: Deblurrer,
    scenes: Scenes,
    schedule: Schedule,
    per_step: int,
    drift: float | None,
    relearned: list[str],
) -> Metrics:
    """Fit the judge on the candidates of ``deblurrer``, failures included.

    It continues ``deblurrer``'s own judge, and ``drift`` weighs the squared change of that one's answers.
    None starts from scratch. On the ``relearned`` kinds of scene the answers are free.

    Gains are in dB over the whole photo, not counting errors under 0.004.
    """
    training, held_out = scenes.examples(run, data, partial(example_of, deblurrer))
    torch.manual_seed(run.seed)
    start = deblurrer.judge.network.to(run.device)
    network = JudgeNet() if drift is None else deepcopy(start)

    def tensors(example: Example) -> list[Tensor]:
        return [example[name].to(run.device).float() for name in ("features", "priors", "products")]

    def loss(generator: torch.Generator) -> dict[str, Tensor]:
        rng, terms = RandomSource(generator.initial_seed()), []
        for example in rng.choices(training, k=per_step):
            features, priors, products = tensors(example)
            held = 0 if example["kind"] in relearned else drift or 0
            flips = [dim for dim in (-2, -1) if rng.chance(0.5)]
            # The same offsets all over the photo: scenes are few, and must not be known by their statistics.
            is_probe = held and rng.chance(0.5)
            noise = _PROBE_NOISE if is_probe else _FEATURE_NOISE
            features = (features + noise * rng.normal(features.shape[2], 1, 1).to(features)).flip(flips)
            support = priors.flip(flips) > 0
            log_errors = network(features, support)
            with torch.no_grad():
                before = start(features, support) if held else log_errors
            moved = held * ((log_errors - before).square() * support).sum() / (support.sum() + 1)
            own = [term * (not is_probe) for term in _losses(log_errors.flip(flips), priors, products)]
            terms.append(torch.stack([*own, moved]))
        return dict(
            zip(("fused", "fused_locally", "errors", "drift"), torch.stack(terms).mean(0), strict=True)
        )

    def validate(step: int) -> Metrics:
        gains = defaultdict(list)
        for example in held_out:
            features, priors, products = tensors(example)
            weights = weights_of(network(features, priors > 0), priors)
            weights = weights * deblurrer.judge.kept(weights.sum(1, keepdim=True))
            fused, given = (error.mean() + _TOLERATED for error in _errors(weights, products))
            gains[example["kind"]].append(float(10 * (given / fused).log10()))
        every = [gain for values in gains.values() for gain in values]
        by_kind = {f"gain/{kind}": sum(values) / len(values) for kind, values in sorted(gains.items())}
        return {"gain": sum(every) / len(every), "worst_gain": min(every), **by_kind}

    return fit(run, network, loss, validate, schedule, export_as=MODEL)
