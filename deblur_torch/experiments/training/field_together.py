"""Train the estimator of blur fields and its solver as one network, on the error of the restored picture."""

from collections.abc import Callable

import torch
from torch import Tensor, nn

from deblur_torch.deconvolution.field import network as solving
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection.field import network as estimating
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.framework import Metrics, Run, Schedule
from deblur_torch.experiments.scenes.pool import Scene
from deblur_torch.experiments.training.field_estimator import (
    estimator_losses,
    scene_maker,
    validate_estimator,
)
from deblur_torch.experiments.training.field_scenes import FieldTraining, mirrored, packed, unpacked
from deblur_torch.experiments.training.field_solver import (
    check_crop,
    solver_crop,
    solver_losses,
    validate_solver,
)
from deblur_torch.experiments.training.networks import Scenes

_ESTIMATED = 0.75


def _run_bodies_in_bfloat16(network: nn.Module, device: torch.device) -> None:
    """Only the submodules named ``body``: the cepstra and the taps round them need float32."""

    def lowered(forward: Callable[..., Tensor]) -> Callable[..., Tensor]:
        def call(*inputs: object) -> Tensor:
            with torch.autocast(device.type, torch.bfloat16):
                return forward(*inputs).float()

        return call

    for name, module in network.named_modules():
        if name.rpartition(".")[2] == "body":
            module.forward = lowered(module.forward)


def train_field_together(
    run: Run,
    data: Dataset,
    schedule: Schedule,
    scenes: Scenes,
    crop: int,
    error_weight: float,
    estimator_weights: str | None,
    solver_weights: str | None,
    bfloat16: bool,
) -> Metrics:
    """Continue both networks. The estimator keeps its own losses, so that its field stays a measurement."""
    check_crop(crop, scenes.size)
    estimator, solver, shape = estimating.BlurFieldNet(), solving.FieldSolver(), (scenes.size, scenes.size)
    for network in (estimator, solver) if bfloat16 else ():
        _run_bodies_in_bfloat16(network, run.device)

    def losses(blurred: Tensor, sharp: Tensor, truth: Tensor) -> dict[str, Tensor]:
        estimate, rng = estimator(blurred), RandomSource.of(None)
        views = zip(
            *(part.split(1) for part in (blurred, sharp, truth, packed(estimate.field(shape)))), strict=True
        )
        crops = [solver_crop(rng, view, crop, _ESTIMATED) for view in views]
        errors = solver_losses(solver, *(torch.cat(parts) for parts in zip(*crops, strict=True)))
        return estimator_losses(estimate, blurred, sharp, unpacked(truth)) | {
            name: error_weight * error for name, error in errors.items()
        }

    def validate(checks: list[Scene], step: int) -> Metrics:
        gains = validate_solver(run, solver, lambda photo: estimator(photo).field(shape), checks, step)
        return gains | validate_estimator(run, estimator, checks, step)

    networks = {estimating.MODEL: estimator, solving.MODEL: solver}
    start_from = {estimating.MODEL: estimator_weights, solving.MODEL: solver_weights}
    training = FieldTraining(networks, scene_maker(scenes.size), mirrored, losses, validate, bfloat16)
    return training.run(run, data, schedule, scenes, start_from)
