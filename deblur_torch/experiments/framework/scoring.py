"""Scoring restorations with the metrics and the conventions that a user chose."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import torch
from torch import Tensor

from deblur_torch.experiments.datasets import Sample
from deblur_torch.experiments.framework.measures import NAMED, Measure
from deblur_torch.experiments.registration import opencv, register_by_homography, valid_margin
from deblur_torch.metrics import align_by_shift
from deblur_torch.ops import to_grey

_SHIFT_BORDER = 15


def studio_luma(image: Tensor) -> Tensor:
    """The Y of MATLAB's ``rgb2ycbcr``, from 16 to 235 of 255. Grey is left alone."""
    return image if image.shape[1] == 1 else (16 + 219 * to_grey(image)) / 255


def without_border(image: Tensor, border: int) -> Tensor:
    return image[..., border : image.shape[-2] - border, border : image.shape[-1] - border]


@dataclass(frozen=True)
class Scorer:
    """The keys ``metrics``, ``channel``, ``crop_border`` and ``align``. A task asks for it as ``scorer``."""

    measures: Mapping[str, Measure] = field(default_factory=dict)
    """The metrics, by name."""
    channel: str | None = None
    """``y`` scores the luma of YCbCr. None or ``rgb`` scores all channels."""
    crop_border: int | None = None
    """The pixels left out at each side, after any alignment."""
    align: str | None = None
    """``shift`` or ``homography`` first brings the image onto its truth."""
    marks_names: bool = True
    """Whether a figure's name says which options it was measured with, as ``psnr_y_border4`` does."""

    def __post_init__(self) -> None:
        if self.channel not in (None, "rgb", "y", "RGB", "Y"):
            raise ValueError(f"channel must be rgb or y, got {self.channel!r}")
        if self.crop_border is not None and (type(self.crop_border) is not int or self.crop_border < 0):
            raise ValueError(f"crop_border must be a whole number from 0 up, got {self.crop_border!r}")
        if self.align not in (None, "shift", "homography"):
            raise ValueError(f"align must be null, shift or homography, got {self.align!r}")
        if self.align == "homography":
            opencv()

    @property
    def suffix(self) -> str:
        """What the options add to a figure's name."""
        parts = (self.channel in ("y", "Y") and "y", self.crop_border and f"border{self.crop_border}")
        return "".join(f"_{part}" for part in (*parts, self.align) if part and self.marks_names)

    @property
    def _chosen(self) -> Mapping[str, Measure]:
        """Options that are given without ``metrics`` ask for PSNR and SSIM."""
        return self.measures or (self.including("psnr", "ssim").measures if self.suffix else {})

    @property
    def keys(self) -> list[str]:
        """The names of the figures that it adds to each row."""
        return [f"{name}{self.suffix}" for name in self._chosen]

    def including(self, *names: str) -> "Scorer":
        """Add metrics.

        Args:
            names: such as ``"psnr"``.

        Returns:
            A copy that has them first.
        """
        return replace(self, measures={**{name: NAMED[name]() for name in names}, **self.measures})

    def check(self, sample: Sample) -> None:
        """Refuse a sample that could not be scored, before the method spends time on it.

        Args:
            sample: with ``sharp`` or ``blurred``.
        """
        for name, measure in self._chosen.items():
            if measure.needs_truth and "sharp" not in sample:
                raise ValueError(f"the metric {name} needs sharp images, and the data have none")
            height, width = sample["sharp" if "sharp" in sample else "blurred"].shape[-2:]
            border = (self.crop_border or 0) + _SHIFT_BORDER * (self.align == "shift" and "sharp" in sample)
            if min(height, width) < (side := measure.least_side + 2 * border):
                raise ValueError(f"the metric {name} needs {side} pixels a side, and it is {width}x{height}")

    def _score(self, image: Tensor, truth: Tensor | None) -> list[float]:
        tensors = [image] if truth is None else [image, truth]
        if truth is not None and self.align == "shift":
            tensors = list(align_by_shift(image, truth, border=_SHIFT_BORDER))
        elif truth is not None and self.align == "homography":
            tensors = list(register_by_homography((image * 255).round() / 255, truth))
        if self.channel in ("y", "Y"):
            tensors = [studio_luma(tensor) for tensor in tensors]
        tensors = [without_border(tensor, self.crop_border or 0) for tensor in tensors]
        is_masked = len(tensors) == 3
        margin = valid_margin(tensors[2]) if is_masked else 0
        inner = [without_border(tensor, margin).clamp(0, 1) for tensor in tensors]
        return [
            float(measure.masked(tensors[0], tensors[1], tensors[2] if is_masked else None))
            if measure.masked and truth is not None
            else measure(inner[0], None if truth is None else inner[1])
            for measure in self._chosen.values()
        ]

    @torch.no_grad()
    def figures(self, images: Tensor, truths: Tensor | None) -> dict[str, list[Any]]:
        """Score each image on its own.

        Args:
            images: (B, C, H, W) in [0, 1].
            truths: the references, of the same shape, if there are any.

        Returns:
            B values for each of ``keys``, with None in place of NaN.
        """
        scores = [
            self._score(image[None], None if truths is None else truths[index, None])
            for index, image in enumerate(images if self._chosen else ())
        ]
        return {
            key: [None if math.isnan(value) else value for value in values]
            for key, values in zip(self.keys, zip(*scores, strict=True), strict=True)
        }


NO_METRICS = Scorer()
