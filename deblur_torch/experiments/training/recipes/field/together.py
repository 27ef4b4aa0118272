"""The recipe that continues the estimator of blur fields and its solver as one network."""

import math
from collections.abc import Sequence

from torch import Tensor

from deblur_torch.deconvolution.field import network as solving
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection.field import network as estimating
from deblur_torch.detection.field.cepstra import CELL
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.training.recipe import Item, Show, joined
from deblur_torch.experiments.training.recipes.field.base import FieldRecipe, augmented, packed, unpacked
from deblur_torch.experiments.training.recipes.field.estimator import estimator_losses, validate_estimator
from deblur_torch.experiments.training.recipes.field.solver import solver_crop, solver_losses, validate_solver
from deblur_torch.experiments.training.trainer import load_into


class Together(FieldRecipe):
    """Learns from the error of the restored picture, weighted by ``error_weight``.

    The estimator keeps its own losses, so that its field stays a measurement.
    """

    def __init__(
        self,
        crop: int,
        error_weight: float,
        estimator_weights: str | None,
        solver_weights: str | None,
    ) -> None:
        self.estimator, self.solver = estimating.BlurFieldNet(), solving.FieldSolver()
        self.crop, self.error_weight = crop, error_weight
        load_into(self.estimator, estimating.MODEL, estimator_weights)
        load_into(self.solver, solving.MODEL, solver_weights)
        networks = {estimating.MODEL: self.estimator, solving.MODEL: self.solver}
        super().__init__(networks, math.lcm(CELL, solving.MULTIPLE))

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        blurred, sharp, truth = batch = augmented(rng, items, augment)
        estimate = self.estimator(blurred)
        field = packed(estimate.field((blurred.shape[2], blurred.shape[3])))
        scenes = zip(*(part.split(1) for part in (*batch, field)), strict=True)
        crops = [solver_crop(rng, scene, augment, self.crop, estimated=0.75) for scene in scenes]
        errors = solver_losses(self.solver, *joined(crops))
        return estimator_losses(estimate, blurred, sharp, unpacked(truth)) | {
            name: self.error_weight * error for name, error in errors.items()
        }

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        shape = items[0][0].shape[2], items[0][0].shape[3]
        gains = validate_solver(self.solver, lambda photo: self.estimator(photo).field(shape), items, show)
        return gains | validate_estimator(self.estimator, items, show)
