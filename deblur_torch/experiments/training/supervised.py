"""Train or fine-tune any module on pairs, on generated scenes, or on sharp photos that it blurs."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import torch
from omegaconf import OmegaConf
from torch import Tensor, nn

from deblur_torch.experiments.benchmarks.unused import unused_notes
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Keep, Metrics, Row, Run, Schedule, fit, means
from deblur_torch.experiments.framework.evaluation import check_entries, readable_samples
from deblur_torch.experiments.framework.measures import direction_of
from deblur_torch.experiments.framework.scoring import NO_METRICS, Scorer
from deblur_torch.experiments.training.crops import Crops, Recipe, Transform
from deblur_torch.experiments.training.freezing import freeze as freeze_parts
from deblur_torch.experiments.training.losses import Criterion, weighted_terms
from deblur_torch.experiments.training.registered import registered
from deblur_torch.io import write_atomically
from deblur_torch.metrics.fidelity import iou
from deblur_torch.migrations import FORMAT_VERSION
from deblur_torch.model import Deblurrer
from deblur_torch.ops.modules import checked_output, name_of, parameters_of
from deblur_torch.weights.architectures import ShippedStage
from deblur_torch.weights.trained import TRUST, description_in, load_model, needs_trust

log = logging.getLogger(__name__)

_PRECISIONS = {"float32": torch.float32, "bfloat16": torch.bfloat16, "float16": torch.float16}
_MOST_HELD_OUT_SHARE = 5


def _dtype(precision: str, device: torch.device) -> torch.dtype:
    if precision == "auto":
        is_fast = device.type == "cuda" and torch.cuda.is_bf16_supported(including_emulation=False)
        return torch.bfloat16 if is_fast else torch.float32
    if precision not in _PRECISIONS:
        raise ValueError(f"unknown precision {precision!r}; choose auto, {', '.join(_PRECISIONS)}")
    return _PRECISIONS[precision]


def _check(run: Run, model: nn.Module, target: str, channels: int, **counts: int) -> None:
    if not isinstance(model, nn.Module) or not any(weight.requires_grad for weight in model.parameters()):
        raise ValueError(f"model must be an nn.Module with trainable parameters, and {name_of(model)} is not")
    if target not in ("sharp", "mask"):
        raise ValueError(f"target must be sharp or mask, got {target!r}")
    if channels not in (1, 3):
        raise ValueError(f"channels must be 1 or 3, got {channels!r}")
    for key, count in counts.items():
        least = 0 if key == "workers" else 1
        if type(count) is not int or count < least:
            raise ValueError(f"{key} must be a whole number from {least} up, got {count!r}")
    if counts["crops_per_step"] % run.processes.count:
        raise ValueError(f"crops_per_step must be a multiple of the {run.processes.count} processes")


def _split(data: Dataset, validation: Dataset | None, held_out: int) -> tuple[Dataset, Dataset]:
    """The last samples are held out, not scattered ones, since video frames resemble their neighbours."""
    if validation is not None:
        return data, validation.part(step=max(len(validation) // held_out, 1)).part(stop=held_out)
    if len(data) < 2:
        raise ValueError("training needs at least two samples, since one is held out")
    count = min(held_out, max(len(data) // _MOST_HELD_OUT_SHARE, 1))
    return data.part(stop=-count), data.part(start=-count)


def _keep(run: Run, ema: float | None, keep: str) -> Keep:
    if keep not in ("best", "last"):
        raise ValueError(f"keep must be best or last, got {keep!r}")
    best = run.config.get("objective") if keep == "best" else None
    return Keep(ema, best, (best and direction_of(best, run.config)) or "maximize")


def _transforms(augment: Any, extras: Sequence[str]) -> list[Transform]:
    transforms = augment if isinstance(augment, list) else [] if augment is None else [augment]
    if not all(map(callable, transforms)):
        raise ValueError(
            "augment must be a list such as [{_target_:torchvision.transforms.v2.RandomGrayscale}]"
        )
    if transforms and "kernel" in extras:
        raise ValueError("augment cannot transform the kernel that this model is given; mirror=true does")
    return transforms


def _write_pipeline(run: Run, weights: Path, description: Any) -> None:
    """Write the config that makes the trained model a pipeline of other experiments."""
    config = {"_target_": f"{load_model.__module__}.{load_model.__name__}", "path": str(weights.absolute())}
    is_own = needs_trust(description)
    text = OmegaConf.to_yaml(config | {"architecture": description if is_own else None})
    write_atomically(run.folder / "pipeline" / "trained.yaml", f"# format_version: {FORMAT_VERSION}\n{text}")
    log.info("Measure it with: pipeline=trained --config-dir %s", run.folder)
    if is_own:
        log.info("restore --model builds a class of your own only if %s names its module", TRUST)


def _output(model: nn.Module, image: Tensor, given: dict[Any, Tensor]) -> Tensor:
    """A CPU waits for no device, so there a ``Deblurrer`` skips the candidates whose prior is 0."""
    if type(model) is Deblurrer and image.is_cpu:
        # A crop with no candidate comes back as it is, and must still have a gradient.
        return model.run(image.requires_grad_()).image
    return model(image, **given)


def _validate(
    run: Run,
    samples: Sequence[Sample],
    predict: Callable[[Batch], Tensor],
    target: str,
    scorer: Scorer,
    step: int,
) -> Metrics:
    """Each process measures its share of the held-out crops, in float32."""
    rows: list[Row] = []
    for number, sample in enumerate(samples):
        batch = Batch.of([sample], run.device)
        output, truth = predict(batch).clamp(0, 1), batch[target]
        row = {key: values[0] for key, values in scorer.figures(output, truth).items()}
        row["psnr"] = math.nan if row["psnr"] is None else row["psnr"]
        if target == "mask":
            row["iou"] = iou(output, truth).item()
        else:
            before = replace(scorer, measures={}).including("psnr").figures(batch["blurred"], truth)
            row["gain"] = row["psnr"] - before["psnr"][0]
        rows.append(row)
        if number < run.log_images:
            pictures = {"input": batch["blurred"], "restoration": output, "truth": truth}
            run.board.images(f"Example {sample.name}", pictures, step)
    if not (rows := run.processes.from_all(rows)):
        raise ValueError("none of the held-out samples can be read")
    return means(rows, *scorer.keys, "gain", "iou")


def train(
    run: Run,
    data: Dataset,
    model: nn.Module,
    loss: Criterion,
    optimiser: Callable[..., torch.optim.Optimizer],
    schedule: Schedule,
    *,
    start_from: str | None,
    target: str,
    validation: Dataset | None,
    held_out: int,
    crop: int,
    crops_per_step: int,
    channels: int,
    mirror: bool,
    blur: Callable[..., Tensor] | Tensor,
    noise: float,
    precision: str,
    workers: int,
    losses: dict[str, float] | None = None,
    freeze: list[str] | None = None,
    augment: list[Transform] | None = None,
    register: bool = False,
    accumulate: int = 1,
    ema: float | None = None,
    keep: str = "last",
    scorer: Scorer = NO_METRICS,
) -> Metrics:
    """Minimise ``loss(model(blurred), target)`` over random crops. The arguments are train.yaml's keys.

    The model is also given the ``kernel`` and the ``mask`` if its ``forward`` names them and they exist.

    Returns:
        ``psnr``, the ``metrics``, and ``gain`` or ``iou``, on the central crops of the held-out samples.
    """
    _check(
        run,
        model,
        target,
        channels,
        crop=crop,
        crops_per_step=crops_per_step,
        held_out=held_out,
        workers=workers,
        accumulate=accumulate,
    )
    dtype, kept = _dtype(precision, run.device), _keep(run, ema, keep)
    scorer = replace(scorer, marks_names=False).including("psnr")
    terms = weighted_terms(losses, loss, run.device)
    if losses and "custom" not in losses:
        unused_notes(run)("losses has no term called custom", "loss")
    network, name = (model.network, model.name) if isinstance(model, ShippedStage) else (model, "model")
    if start_from is not None:
        load_model(start_from, model)
    frozen = freeze_parts(network, freeze)
    extras = [
        role for role in ("kernel", "mask") if role in list(parameters_of(model))[1:] and role != target
    ]
    recipe, transforms = (
        Recipe(("blurred", target, *extras), crop, channels, blur, noise),
        _transforms(augment, extras),
    )
    training, unseen = _split(data.part(stop=run.limit), validation, held_out)
    if training.entries and not check_entries(run, training.entries):
        raise ValueError(f"no sample can be trained on; {run.failures[0].name}: {run.failures[0].error}")
    if "blurred" in next(readable_samples(run, training.entries), ()):
        log.info("The data is blurred already, so blur and noise have no effect")
    elif register:
        raise ValueError("register needs pairs, and the data have no blurred images")
    if register:
        training, unseen = (registered(part, run.folder / "registration") for part in (training, unseen))
    share = unseen.entries[run.processes.rank :: run.processes.count]
    checks = list(readable_samples(run, share, partial(recipe.crop, central=True)))
    for sample in checks:
        scorer.check(sample.adding(sharp=sample[target]))

    def predict(batch: Batch) -> Tensor:
        truth, given = batch[target], {role: batch[role] for role in extras if role in batch}
        return checked_output(_output(model, batch["blurred"].clone(), given), truth, model)

    def objective(batch: Batch) -> dict[str, Tensor]:
        for part in frozen:
            part.eval()
        with torch.autocast(run.device.type, dtype, enabled=dtype != torch.float32):
            output = predict(batch)
        return terms(output, batch[target])

    description = getattr(model, "description", None)
    description = description if isinstance(description, dict) else description_in(run.config.get("model"))
    log.info("Training on %d samples, and validating on %d", len(training), len(unseen))
    metrics = fit(
        run,
        network,
        objective,
        partial(_validate, run, checks, predict, target, scorer),
        schedule,
        export_as=name,
        algorithm=optimiser,
        batches=partial(
            Crops(run, training, recipe, crops_per_step, mirror, transforms).batches, workers=workers
        ),
        scale_loss=dtype == torch.float16,
        accumulate=accumulate,
        keep=kept,
        description=description,
    )
    run.failures = list(dict.fromkeys(run.processes.from_all(run.failures)))
    if target == "sharp" and "model" in run.config:
        _write_pipeline(run, run.folder / f"{name}.safetensors", description)
    return metrics
