"""Data sets: each function returns a ``Dataset`` of named samples that are read on demand."""

from deblur_torch.experiments.datasets.own import bundled, folder
from deblur_torch.experiments.datasets.pairs import (
    cameras,
    dpdd,
    gopro,
    hide,
    real_motion,
    realblur,
    reloblur,
)
from deblur_torch.experiments.datasets.published import bsds, classic, cuhk, kodak, levin, live, objects
from deblur_torch.experiments.datasets.samples import Batch, Dataset, Entry, Sample
from deblur_torch.experiments.datasets.sequences import dvd, gopro_sequences
from deblur_torch.experiments.datasets.shakes import koehler, lai

__all__ = [
    "Batch",
    "Dataset",
    "Entry",
    "Sample",
    "bsds",
    "bundled",
    "cameras",
    "classic",
    "cuhk",
    "dpdd",
    "dvd",
    "folder",
    "gopro",
    "gopro_sequences",
    "hide",
    "kodak",
    "koehler",
    "lai",
    "levin",
    "live",
    "objects",
    "real_motion",
    "realblur",
    "reloblur",
]
