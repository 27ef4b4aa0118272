"""A sample, a batch of equal samples, and a data set that reads its samples on demand."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import torch
from torch import Tensor

Label = str | int | float


def _look_up(tensors: Mapping[str, Tensor], role: str) -> Tensor:
    if role not in tensors:
        raise ValueError(f"this experiment needs {role!r}, but the data holds only: {', '.join(tensors)}")
    return tensors[role]


@dataclass(frozen=True)
class Sample:
    """One case. ``sample["sharp"]`` gives a tensor by its role, and ``"sharp" in sample`` asks for one."""

    name: str
    """Unique in its data set."""
    tensors: Mapping[str, Tensor]
    """Each (1, ...), on the CPU. The usual roles are sharp, blurred, kernel and mask."""
    labels: Mapping[str, Label] = field(default_factory=dict)
    """What else is known of the case. Labels become columns of the per-image table."""

    def __getitem__(self, role: str) -> Tensor:
        return _look_up(self.tensors, role)

    def __contains__(self, role: str) -> bool:
        return role in self.tensors

    def adding(self, **tensors: Tensor) -> "Sample":
        """Copy the sample with more tensors, or with some replaced.

        Args:
            tensors: by role, each (1, ...).

        Returns:
            The copy.
        """
        return replace(self, tensors={**self.tensors, **tensors})


@dataclass(frozen=True)
class Batch:
    """Samples of equal shapes, stacked on one device."""

    names: list[str]
    """The B samples' names."""
    tensors: Mapping[str, Tensor]
    """By role, each (B, ...). ``batch["sharp"]`` gives one."""
    labels: Mapping[str, list[Any]]
    """By key, a value for each sample."""

    @classmethod
    def of(cls, samples: Sequence[Sample], device: torch.device) -> "Batch":
        """Stack samples.

        Args:
            samples: one or more, with the same roles, shapes and label keys.
            device: where the tensors go.

        Returns:
            The batch.
        """
        first = samples[0]
        return cls(
            [sample.name for sample in samples],
            {role: torch.cat([sample[role] for sample in samples]).to(device) for role in first.tensors},
            {key: [sample.labels[key] for sample in samples] for key in first.labels},
        )

    def __len__(self) -> int:
        return len(self.names)

    def __getitem__(self, role: str) -> Tensor:
        return _look_up(self.tensors, role)

    def __contains__(self, role: str) -> bool:
        return role in self.tensors


@dataclass(frozen=True)
class Entry:
    """A sample that has not been read yet."""

    name: str
    """Unique in its data set."""
    read: Callable[[], Mapping[str, Tensor]]
    """Reads the tensors by role, each (1, ...)."""
    labels: Mapping[str, Label] = field(default_factory=dict)
    """What is known without reading."""
    check: Callable[[], None] = lambda: None
    """Raises what ``read`` would, as far as the files' names and headers tell."""

    def load(self) -> Sample:
        """Read the files.

        Returns:
            The sample.
        """
        return Sample(self.name, self.read(), self.labels)


@dataclass(frozen=True)
class Dataset:
    """Named samples in a fixed order. Indexing and iterating read the files; nothing is cached."""

    entries: Sequence[Entry]
    """One for each sample."""

    def __len__(self) -> int:
        return len(self.entries)

    def __getitem__(self, index: int) -> Sample:
        return self.entries[index].load()

    def __iter__(self) -> Iterator[Sample]:
        return (entry.load() for entry in self.entries)

    def part(self, start: int | None = None, stop: int | None = None, step: int | None = None) -> "Dataset":
        """A slice of the data set. Nothing is read.

        Args:
            start: the first index, as in a ``slice``.
            stop: the index after the last.
            step: the stride.

        Returns:
            The samples of the slice.
        """
        return Dataset(self.entries[start:stop:step])

    def where(self, keep: Callable[[Entry], bool]) -> "Dataset":
        """Filter the data set by names and labels. Nothing is read.

        Args:
            keep: whether to keep an entry.

        Returns:
            The samples that it accepts.
        """
        return Dataset([entry for entry in self.entries if keep(entry)])

    def crossed(self, **conditions: Sequence[Label]) -> "Dataset":
        """Each sample once for each combination of the conditions, which become labels and part of its name.

        Args:
            conditions: the values of each label, such as ``noise=[0.01, 0.02]``.

        Returns:
            The larger data set.

        Examples:
            >>> from deblur_torch.experiments.datasets import Dataset, Entry
            >>> data = Dataset([Entry("cat", dict)]).crossed(noise=[0.01, 0.02])
            >>> [sample.name for sample in data], data[0].labels
            (['cat,noise=0.01', 'cat,noise=0.02'], {'noise': 0.01})
        """
        combinations = [
            dict(zip(conditions, values, strict=True)) for values in itertools.product(*conditions.values())
        ]
        return Dataset(
            [
                Entry(
                    ",".join([entry.name, *(f"{key}={value}" for key, value in labels.items())]),
                    entry.read,
                    {**entry.labels, **labels},
                    entry.check,
                )
                for entry in self.entries
                for labels in combinations
            ]
        )
