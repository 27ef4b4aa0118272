"""From one row for each sample to a run's final metrics."""

from collections.abc import Sequence
from statistics import fmean
from typing import Any

import torch
from torch import Tensor

Row = dict[str, Any]
"""A sample's ``name``, labels and measurements."""
Metrics = dict[str, float]
"""A run's final figures by name."""


def column(rows: Sequence[Row], key: str) -> Tensor:
    """Gather one value from every row that has it.

    Args:
        rows: as ``evaluate`` returns them.
        key: the value's name.

    Returns:
        (N,) in float64, or (N, K) for lists.
    """
    return torch.tensor([row[key] for row in rows if row.get(key) is not None], dtype=torch.float64)


def means(rows: Sequence[Row], *keys: str) -> Metrics:
    """Average values over the rows that have them.

    Args:
        rows: as ``evaluate`` returns them.
        keys: the values' names.

    Returns:
        The mean of each key that some row has.
    """
    columns = {key: [row[key] for row in rows if row.get(key) is not None] for key in keys}
    return {key: fmean(values) for key, values in columns.items() if values}


def means_by(rows: Sequence[Row], label: str, *keys: str) -> Metrics:
    """Average values separately for each value of a label.

    Args:
        rows: as ``evaluate`` returns them.
        label: the key that groups the rows. Every row must have it.
        keys: the names of the values to average.

    Returns:
        The means, named ``KEY/LABEL=VALUE``.

    Examples:
        >>> from deblur_torch.experiments.framework import means_by
        >>> means_by([{"noise": 0.1, "psnr": 30}, {"noise": 0.2, "psnr": 20}], "noise", "psnr")
        {'psnr/noise=0.1': 30.0, 'psnr/noise=0.2': 20.0}
    """
    groups = {
        value: [row for row in rows if row[label] == value]
        for value in dict.fromkeys(row[label] for row in rows)
    }
    return {
        f"{key}/{label}={value}": mean
        for wanted in keys
        for value, group in groups.items()
        for key, mean in means(group, wanted).items()
    }
