"""Train the judge on what the real estimators and solvers produce."""

from collections import defaultdict
from collections.abc import Callable, Collection, Sequence
from copy import deepcopy
from functools import partial
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional as F
from tqdm import trange

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.datasets.training import split
from deblur_torch.experiments.framework import Metrics, Run, Schedule, fit
from deblur_torch.experiments.scenes.judged import FIELD_KINDS, KINDS, judged_scene
from deblur_torch.experiments.scenes.moving import Material
from deblur_torch.experiments.training.judge_examples import Example, examples_of
from deblur_torch.experiments.training.proposals import ProposalCache, Proposals
from deblur_torch.pipelines.judge.network import MODEL, JudgeNet, weights_of
from deblur_torch.weights import load_weights

_TOLERATED = 0.004**2
"""Squared errors are compared after this is added, so that those under the noise do not count."""
_COST_OF_CHANGING = 0.004**2
"""Added to each candidate's squared error, so that the input wins where nothing is gained."""
_FEATURE_NOISE = 0.15
_DRIFT_WEIGHT = 1.5
"""The weight of the squared change of the answers, on the kinds of scene that are not being learned."""


def _errors(weights: Tensor, products: Tensor) -> tuple[Tensor, Tensor]:
    """The squared error of the fusion and of the input, cell by cell."""
    shares = torch.cat([weights, 1 - weights.sum(0, keepdim=True)])
    return (shares * shares.transpose(0, 1) * products).sum((0, 1)), products[-1, -1]


def _losses(log_errors: Tensor, example: Example) -> Tensor:
    """The fusion's log error over the photo and place by place, and the misfit of the predicted errors."""
    weights = weights_of(log_errors, example.support)
    fused, given = _errors(weights, example.products)
    fused = fused + _COST_OF_CHANGING * weights.sum((0, 1))
    own = example.products.diagonal().movedim(-1, 0).unsqueeze(1)
    nearby = F.avg_pool2d(torch.cat([own, fused[None, None]]), 3, 1, 1, count_include_pad=False) + _TOLERATED
    wanted = ((nearby[:-2] + _COST_OF_CHANGING) / nearby[-2]).log().clamp(-2.5, 2.5)
    misfit = F.smooth_l1_loss(log_errors, wanted, reduction="none", beta=0.5) * example.support
    overall = ((fused.mean() + _TOLERATED) / (given.mean() + _TOLERATED)).log()
    return torch.stack(
        [
            overall,
            0.5 * (nearby[-1] / nearby[-2]).log().mean(),
            0.1 * misfit.sum() / (example.support.sum() + 50),
        ]
    )


def fit_judge(
    run: Run,
    training: Sequence[Example],
    held_out: Sequence[Example],
    schedule: Schedule,
    per_step: int,
    start_from: str | None = None,
    learn: Collection[str] | None = None,
) -> Metrics:
    """Fit the network. Gains are in dB over the whole photo, with errors under 0.004 not counted."""
    torch.manual_seed(run.seed)
    network = JudgeNet()
    if start_from is not None:
        network.load_state_dict(load_weights(MODEL, start_from, torch.float32, torch.device("cpu")))
    start = deepcopy(network).requires_grad_(False).to(run.device)

    def on_device(example: Example) -> Example:
        features, support, products = (part.to(run.device) for part in example[1:4])
        return Example(example.kind, features.float(), support, products)

    def loss(generator: torch.Generator) -> dict[str, Tensor]:
        rng, terms = RandomSource(generator.initial_seed()), []
        for example in map(on_device, rng.choices(training, k=per_step)):
            flips = [dim for dim in (2, 3) if rng.chance(0.5)]
            # The same offsets all over the photo: scenes are few, and must not be known by their statistics.
            features = example.features + _FEATURE_NOISE * rng.normal(1, example.features.shape[1], 1, 1).to(
                run.device
            )
            features, support = features.flip(flips), example.support.flip(flips)
            log_errors = network(features, support)
            drift = log_errors.new_zeros(1)
            if learn is not None and example.kind not in learn:
                moved = (log_errors - start(features, support)).square() * support
                drift = drift + _DRIFT_WEIGHT * moved.sum() / support.sum().clamp_min(1)
            terms.append(torch.cat([_losses(log_errors.flip(flips), example), drift]))
        names = "fused", "fused_locally", "errors", "drift"
        return dict(zip(names, torch.stack(terms).mean(0), strict=True))

    def validate(step: int) -> Metrics:
        gains = defaultdict(list)
        for example in map(on_device, held_out):
            weights = weights_of(network(example.features, example.support), example.support)
            fused, given = (error.mean() + _TOLERATED for error in _errors(weights, example.products))
            gains[example.kind].append(float(10 * (given / fused).log10()))
        every = [gain for values in gains.values() for gain in values]
        by_kind = {f"gain/{kind}": sum(values) / len(values) for kind, values in sorted(gains.items())}
        return {"gain": sum(every) / len(every), "worst_gain": min(every), **by_kind}

    return fit(run, network, loss, validate, schedule, export_as=MODEL)


def train_judge(
    run: Run,
    data: Dataset,
    schedule: Schedule,
    size: int,
    scenes: int,
    field_scenes: int,
    validation: int,
    per_step: int,
    cache: str | None,
    estimator_weights: str | None,
    solver_weights: str | None,
    start_from: str | None = None,
    learn: Collection[str] | None = None,
) -> Metrics:
    """Make the scenes and their candidates, then fit the judge. The config says what each key does."""
    if min(scenes + field_scenes, validation, per_step) < 1:
        raise ValueError("scenes plus field_scenes, validation and per_step must each be at least 1")
    if learn is not None and start_from is None:
        raise ValueError("learn needs start_from, whose answers are kept on the other kinds of scene")
    if unknown := set(learn or ()) - set(kinds := KINDS | FIELD_KINDS):
        raise ValueError(f"learn names unknown kinds {sorted(unknown)}; there are {', '.join(kinds)}")
    material, unseen = (Material.of(part) for part in split(data))
    stored = ProposalCache(run, Path(cache).expanduser() if cache else run.folder / "scenes", size)

    def examples(name: str, count: int, make: Callable[[str], Proposals]) -> list[Example]:
        names = (f"{name}-{index}" for index in trange(count, unit="scene", disable=None, leave=False))
        return [
            example
            for name in names
            for example in examples_of(
                make(name), RandomSource(f"{name}-varied"), estimator_weights, solver_weights
            )
        ]

    def field_scene(name: str) -> Proposals:
        rng = RandomSource(name)
        return Proposals(*judged_scene(rng, material, size, FIELD_KINDS), [])

    held_out = examples("validation", validation, partial(stored.get, material=unseen))
    training = examples("training", scenes, partial(stored.get, material=material))
    training += examples("field", field_scenes, field_scene)
    if not (training and held_out):
        raise ValueError("no scene had a candidate; raise scenes and validation")
    return fit_judge(run, training, held_out, schedule, per_step, start_from, learn)
