"""Train or fine-tune any module on pairs, on generated scenes, or on sharp photos that it blurs."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import torch
from omegaconf import OmegaConf
from torch import Tensor, nn

from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Row, Run, Schedule, fit, means
from deblur_torch.experiments.framework.evaluation import readable_samples
from deblur_torch.experiments.framework.storage import FORMAT_VERSION
from deblur_torch.experiments.training.crops import Crops, Recipe
from deblur_torch.experiments.training.models import ShippedStage
from deblur_torch.io import write_atomically
from deblur_torch.metrics.fidelity import iou, psnr
from deblur_torch.ops.modules import checked_output, name_of, parameters_of
from deblur_torch.weights.checkpoints import load_checkpoint

log = logging.getLogger(__name__)

_PRECISIONS = {"float32": torch.float32, "bfloat16": torch.bfloat16, "float16": torch.float16}
_MOST_HELD_OUT_SHARE = 5
_LOADER = f"{load_checkpoint.__module__}.{load_checkpoint.__name__}"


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


def _write_pipeline(run: Run, weights: Path) -> None:
    """Write the config that makes the trained model a pipeline of other experiments."""
    model = run.config["model"]
    architecture = model.get("architecture") if model["_target_"] == _LOADER else model
    text = OmegaConf.to_yaml(
        {"_target_": _LOADER, "path": str(weights.absolute()), "architecture": architecture}
    )
    write_atomically(run.folder / "pipeline" / "trained.yaml", f"# format_version: {FORMAT_VERSION}\n{text}")
    log.info("Measure it with: pipeline=trained --config-dir %s", run.folder)


def _validate(
    run: Run, samples: Sequence[Sample], predict: Callable[[Batch], Tensor], target: str, step: int
) -> Metrics:
    """Each process measures its share of the held-out crops, in float32."""
    rows: list[Row] = []
    for number, sample in enumerate(samples):
        batch = Batch.of([sample], run.device)
        output, truth = predict(batch).clamp(0, 1), batch[target]
        row = {"psnr": psnr(output, truth)}
        if target == "mask":
            row["iou"] = iou(output, truth)
        else:
            row["gain"] = row["psnr"] - psnr(batch["blurred"], truth)
        rows.append({key: value.item() for key, value in row.items()})
        if number < run.log_images:
            pictures = {"input": batch["blurred"], "restoration": output, "truth": truth}
            run.board.images(f"Example {sample.name}", pictures, step)
    if not (rows := run.processes.from_all(rows)):
        raise ValueError("none of the held-out samples can be read")
    return means(rows, "psnr", "gain", "iou")


def train(
    run: Run,
    data: Dataset,
    model: nn.Module,
    loss: Callable[[Tensor, Tensor], Tensor],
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
) -> Metrics:
    """Minimise ``loss(model(blurred), target)`` over random crops. The arguments are train.yaml's keys.

    The model is also given the ``kernel`` and the ``mask`` if its ``forward`` names them and they exist.

    Returns:
        ``psnr``, and ``gain`` or ``iou``, on the central crops of the held-out samples.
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
    )
    dtype = _dtype(precision, run.device)
    network, name = (model.network, model.name) if isinstance(model, ShippedStage) else (model, "model")
    if start_from is not None:
        load_checkpoint(start_from, network)
    extras = [
        role for role in ("kernel", "mask") if role in list(parameters_of(model))[1:] and role != target
    ]
    recipe = Recipe(("blurred", target, *extras), crop, channels, blur, noise)
    training, unseen = _split(data.part(stop=run.limit), validation, held_out)
    if "blurred" in next(readable_samples(run, training.entries), ()):
        log.info("The data is blurred already, so blur and noise have no effect")
    share = unseen.entries[run.processes.rank :: run.processes.count]
    checks = list(readable_samples(run, share, partial(recipe.crop, central=True)))
    criterion = loss.to(run.device) if isinstance(loss, nn.Module) else loss

    def predict(batch: Batch) -> Tensor:
        truth, given = batch[target], {role: batch[role] for role in extras if role in batch}
        return checked_output(model(batch["blurred"].clone(), **given), truth, model)

    def objective(batch: Batch) -> Tensor:
        with torch.autocast(run.device.type, dtype, enabled=dtype != torch.float32):
            output = predict(batch)
        return criterion(output, batch[target])

    log.info("Training on %d samples, and validating on %d", len(training), len(unseen))
    metrics = fit(
        run,
        network,
        objective,
        partial(_validate, run, checks, predict, target),
        schedule,
        export_as=name,
        algorithm=optimiser,
        batches=partial(Crops(run, training, recipe, crops_per_step, mirror).batches, workers=workers),
        scale_loss=dtype == torch.float16,
    )
    run.failures = list(dict.fromkeys(run.processes.from_all(run.failures)))
    if network is model and target == "sharp" and "model" in run.config:
        _write_pipeline(run, run.folder / f"{name}.safetensors")
    return metrics
