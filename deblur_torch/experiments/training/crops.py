"""Training crops that depend on the seed and their number alone, whichever process makes them."""

import logging
import multiprocessing
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import torch
from torch import Tensor
from torch.nn import functional as F
from torch.utils.data import DataLoader
from torchvision.tv_tensors import Mask

from deblur_torch.degradation import add_gaussian_noise
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Run
from deblur_torch.experiments.framework.run import Failure
from deblur_torch.experiments.framework.scheduling import raise_if_stopped
from deblur_torch.experiments.names import describe
from deblur_torch.ops import convolve, to_grey

log = logging.getLogger(__name__)

Transform = Callable[[Tensor], Tensor]

_MOST_ATTEMPTS = 20
_PICTURES: Sequence[str] = ("sharp", "blurred", "mask")


def _centred(kernel: Tensor, side: int) -> Tensor:
    """The kernel on a larger square of odd side, about whose centre it can be mirrored."""
    top, left = (side // 2 - size // 2 for size in kernel.shape[-2:])
    return F.pad(kernel, (left, side - left - kernel.shape[-1], top, side - top - kernel.shape[-2]))


@lru_cache(maxsize=2)
def _shuffled(count: int, seed: int) -> list[int]:
    return torch.randperm(count, generator=torch.Generator().manual_seed(seed)).tolist()


@dataclass(frozen=True)
class Recipe:
    """How a sample becomes a crop."""

    roles: Sequence[str]
    """The roles to keep, if the sample has them."""
    side: int
    channels: int
    blur: Callable[..., Tensor] | Tensor
    """A kernel, or a function that draws one from a ``generator``, for a sample that is only sharp."""
    noise: float
    """The deviation of the Gaussian noise that follows that blur."""

    def crop(self, sample: Sample, generator: torch.Generator, central: bool = False) -> Sample:
        """A square at a random place. A ``central`` one may be smaller than ``side``, if the sample is."""
        tensors = dict(sample.tensors)
        shapes = {tuple(tensors[role].shape[2:]) for role in _PICTURES if role in tensors}
        if len(shapes) != 1:
            raise ValueError(f"its images differ in size: {sorted(shapes)}")
        (shape,) = shapes
        if min(shape) < self.side and not central:
            raise ValueError(f"it is {shape[1]}x{shape[0]}, smaller than crop={self.side}")
        spare = [max(size - self.side, 0) for size in shape]
        top, left = (n // 2 if central else int(torch.randint(n + 1, (), generator=generator)) for n in spare)
        if "blurred" not in tensors and "kernel" not in tensors:
            tensors["kernel"] = self.blur(generator=generator) if callable(self.blur) else self.blur

        def cut(role: str, margin: int = 0) -> Tensor:
            rows, columns = (slice(max(at - margin, 0), at + self.side + margin) for at in (top, left))
            part = tensors[role][..., rows, columns]
            if role == "mask":
                return part.float()
            return to_grey(part) if self.channels == 1 else part.expand(-1, 3, -1, -1)

        crop = {role: cut(role) for role in _PICTURES if role in tensors}
        if "kernel" in tensors:
            kernel = tensors["kernel"].reshape(1, 1, *tensors["kernel"].shape[-2:])
            crop["kernel"] = _centred(kernel, max(kernel.shape) | 1)
        if "blurred" not in crop:
            margin = crop["kernel"].shape[-1] // 2
            blurred = convolve(cut("sharp", margin), crop["kernel"])[
                ..., min(top, margin) :, min(left, margin) :
            ]
            blurred = blurred[..., : self.side, : self.side]
            crop["blurred"] = add_gaussian_noise(blurred, self.noise, generator=generator)
        return Sample(sample.name, {role: crop[role] for role in self.roles if role in crop})


def _mirrored(sample: Sample, generator: torch.Generator) -> Sample:
    """One of the eight symmetries of the square, for the images and the kernel alike."""
    *flips, transpose = torch.randint(2, (3,), generator=generator).tolist()
    dims = [dim for dim, flip in zip((-1, -2), flips, strict=True) if flip]
    flipped = {role: tensor.flip(dims) for role, tensor in sample.tensors.items()}
    return Sample(sample.name, {role: part.mT if transpose else part for role, part in flipped.items()})


def _augmented(sample: Sample, transforms: Sequence[Transform], generator: torch.Generator) -> Sample:
    """Each picture goes through each transform with the same random numbers."""
    tensors = dict(sample.tensors)
    for transform in transforms:
        seed = int(torch.randint(2**62, (), generator=generator))
        for role, tensor in tensors.items():
            with torch.random.fork_rng(devices=[]):
                torch.default_generator.manual_seed(seed)
                tensors[role] = transform(Mask(tensor) if role == "mask" else tensor).as_subclass(Tensor)
    return Sample(sample.name, tensors)


@dataclass(frozen=True)
class Crops(torch.utils.data.Dataset):
    """Item N is this process's share of batch N. Each epoch visits every sample once, in a new order.

    A sample that cannot be used is reported, and the next one of the epoch takes its place.
    """

    run: Run
    data: Dataset
    recipe: Recipe
    per_step: int
    """The crops of a batch, over all processes."""
    mirror: bool
    augment: Sequence[Transform] = ()

    def _draw(self, number: int, failures: list[Failure]) -> Sample | None:
        epoch, position = divmod(number, len(self.data))
        order = _shuffled(len(self.data), self.run.generator("epoch", epoch).initial_seed())
        for attempt in range(min(_MOST_ATTEMPTS, len(order))):
            entry = self.data.entries[order[(position + attempt) % len(order)]]
            generator = self.run.generator("crop", number)
            try:
                crop = self.recipe.crop(entry.load(), generator)
            except Exception as error:
                raise_if_stopped(error)
                failures.append(Failure(entry.name, "read", describe(error)))
            else:
                return _augmented(
                    _mirrored(crop, generator) if self.mirror else crop, self.augment, generator
                )
        return None

    def __getitem__(self, step: int) -> tuple[Batch | None, list[Failure]]:
        numbers = range((step - 1) * self.per_step, step * self.per_step)
        failures: list[Failure] = []
        crops = []
        for number in numbers[self.run.processes.rank :: self.run.processes.count]:
            if (crop := self._draw(number, failures)) is None:
                return None, failures  # raised in a worker, an error would arrive wrapped in its traceback
            crops.append(crop)
        if "kernel" in crops[0]:
            side = max(crop["kernel"].shape[-1] for crop in crops)
            crops = [crop.adding(kernel=_centred(crop["kernel"], side)) for crop in crops]
        return Batch.of(crops, torch.device("cpu")), failures

    def batches(self, steps: range, workers: int) -> Iterator[Batch]:
        """The batches with the numbers ``steps`` on the run's device, made ahead by ``workers`` processes."""
        if workers and "fork" not in multiprocessing.get_all_start_methods():
            log.warning("Workers need fork, which this system lacks; loading in the main process")
            workers = 0
        loader = DataLoader(
            self,
            batch_size=None,
            sampler=steps,
            num_workers=workers,
            collate_fn=tuple,
            multiprocessing_context="fork" if workers else None,  # a data set's readers cannot be pickled
        )
        for batch, failures in loader:
            for failure in failures:
                if failure not in self.run.failures:
                    self.run.failures.append(failure)
                    log.error("%s is left out: %s", failure.name, failure.error)
            if batch is None:
                raise ValueError(f"no sample can be trained on; {failures[-1].name}: {failures[-1].error}")
            tensors = {role: tensor.to(self.run.device) for role, tensor in batch.tensors.items()}
            yield Batch(batch.names, tensors, {})
