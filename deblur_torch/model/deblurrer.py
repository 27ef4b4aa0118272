"""Analyse once, propose restorations, and fuse them."""

import math
from collections.abc import Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import NamedTuple, Self, cast

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.model.analyser import Analyser
from deblur_torch.model.analysis import Analysis, Hints
from deblur_torch.model.candidates.base import Candidate, Proposer
from deblur_torch.model.candidates.depth import DepthCandidate
from deblur_torch.model.candidates.field import FieldCandidate
from deblur_torch.model.candidates.frame.proposer import FrameCandidate
from deblur_torch.model.candidates.objects import ObjectCandidates
from deblur_torch.model.judge.fusion import Fusion, Judge
from deblur_torch.ops import pad, resize
from deblur_torch.ops.checks import as_mask, check_image, within_operator
from deblur_torch.ops.constants import as_traced
from deblur_torch.ops.precision import full_precision
from deblur_torch.ops.pyramid import scaled_shape
from deblur_torch.weights.trained import load_model

_LEAST_SIDE = 48
"""A smaller photo is enlarged by mirroring, so that every window and kernel has room."""


class Outcome(NamedTuple):
    """The restored photos, and how they came about. The last three are at the working size."""

    image: Tensor
    valid: Tensor
    confidence: Tensor
    """(B, 1, H, W): the candidates' share of each pixel. Where it is 0, the pixel came back bit for bit."""
    scale: float
    """The working size over the photo's."""
    analysis: Analysis
    candidates: list[Candidate]
    fusion: Fusion


class Deblurrer(nn.Module):
    """Finds the blur in photos and undoes it: from (B, C, H, W) in [0, 1] to the same, in colour or grey.

    Shapes depend on the input's shape alone, and ``forward`` reads no value on the host, so it can be
    compiled, exported and trained. A result does not depend on its batch mates.

    Args:
        analyser: measures what the candidates and the judge need. None takes the shipped one.
        candidates: by name, the parts that propose restorations; None among them leaves one out. None takes
            ``frame``, ``field``, ``objects`` and ``depth``, in that order.
        judge: fuses their results with the input. None takes the shipped one.
        working_pixels: a larger photo is restored in a copy of this size, whose change is enlarged.

    Examples:
        >>> import torch
        >>> import deblur_torch as dt
        >>> dt.Deblurrer.pretrained()(torch.rand(1, 1, 48, 48)).shape
        torch.Size([1, 1, 48, 48])
    """

    def __init__(
        self,
        analyser: Analyser | None = None,
        candidates: Mapping[str, Proposer | None] | None = None,
        judge: Judge | None = None,
        working_pixels: int = 1_200_000,
    ) -> None:
        super().__init__()
        if candidates is None:
            candidates = {
                "frame": FrameCandidate(),
                "field": FieldCandidate(),
                "objects": ObjectCandidates(),
                "depth": DepthCandidate(),
            }
        self.analyser = Analyser() if analyser is None else analyser
        self.candidates = nn.ModuleDict({name: part for name, part in candidates.items() if part is not None})
        self.judge = Judge() if judge is None else judge
        self.working_pixels = working_pixels
        self.eval()

    @classmethod
    def pretrained(cls, path: str | Path | None = None) -> "Deblurrer":
        """A new model with trained weights, in eval mode, on the CPU.

        Args:
            path: the folder or the weights file of a run of ``experiment=train model=default``. None takes
                the shipped weights.

        Returns:
            The model, whose parameters require gradients.
        """
        model = cls() if path is None else load_model(path)
        if not isinstance(model, Deblurrer):
            raise ValueError(f"{path}: holds a {type(model).__name__}, not a Deblurrer; see load_pipeline")
        return model

    def train(self, mode: bool = True) -> Self:
        """Set the mode, but keep the stored statistics of batch normalisation and use no dropout.

        Args:
            mode: whether the model is being trained.

        Returns:
            The model.
        """
        super().train(False)
        self.training = mode
        return self

    def working_scale(self, image: Tensor) -> float:
        """The size of the copy that is worked on, relative to the photo's.

        Args:
            image: (B, C, H, W).

        Returns:
            At most 1.
        """
        return min(1, math.sqrt(self.working_pixels / (image.shape[-2] * image.shape[-1])))

    def analyse(self, image: Tensor, valid: Tensor, hints: Hints, scale: float) -> Analysis:
        """The analysis of a copy of the photos.

        Args:
            image: (B, C, H, W) in [0, 1].
            valid: (B, 1, H, W) zeros and ones.
            hints: what the caller knows.
            scale: the copy's size, relative to the photo's.

        Returns:
            The analysis, at that size.
        """
        shape = scaled_shape(image.shape, scale)
        margins = (0, max(_LEAST_SIDE - shape[1], 0), 0, max(_LEAST_SIDE - shape[0], 0))

        def working(planes: Tensor) -> Tensor:
            return pad(resize(planes, shape), margins, "symmetric") if any(margins) else resize(planes, shape)

        hints = hints if hints.mask is None else hints._replace(mask=working(hints.mask))
        return self.analyser(working(image), (working(valid) > 0.99).to(image), hints)

    def propose(self, analysis: Analysis) -> tuple[Analysis, list[Candidate]]:
        """Ask each part in turn.

        Args:
            analysis: of a batch of photos.

        Returns:
            The analysis with what the parts have added to it, and their candidates.
        """
        candidates = []
        for part in self.candidates.values():
            candidates += (proposed := part(analysis))
            analysis = cast(Proposer, part).informed(analysis, proposed)
        return analysis, candidates

    @full_precision
    def run(
        self, image: Tensor, valid: Tensor | None = None, hints: Hints | None = None, scale: float = 1.0
    ) -> Outcome:
        """``forward`` with hints and with all that was found. It skips the work whose prior is 0.

        Args:
            image: (B, C, H, W) in [0, 1], gamma-encoded, in the dtype of the weights.
            valid: as for ``forward``.
            hints: what the caller knows.
            scale: the largest size of the copy that is worked on, relative to the photo's.

        Returns:
            The restored photos, with the analysis, the candidates and their weights.
        """
        valid = self.analyser.validity(image) if valid is None else as_mask(valid, image, "valid")
        valid, scale = (valid > 0.5).to(image), min(scale, self.working_scale(image))
        with nullcontext() if torch.compiler.is_compiling() else within_operator():
            analysis, candidates = self.propose(self.analyse(image, valid, hints or Hints(), scale))
            fusion = self.judge(analysis, candidates)
        change = at_size_of(image, fusion.change, scale, "bicubic")
        confidence = at_size_of(image, fusion.weights.sum(1, keepdim=True), scale).clamp(max=1) * valid
        restored = torch.where(confidence > 0, (image + change).clamp(0, 1), image)
        return Outcome(restored, valid, confidence, scale, analysis, candidates, fusion)

    def forward(self, image: Tensor, valid: Tensor | None = None) -> Tensor:
        """Restore photos. This is the picture of ``restore(image, mode="scene")``.

        Gradients reach the image and the networks. They stop at the measured kernels and regions.

        Args:
            image: (B, C, H, W) in [0, 1], gamma-encoded.
            valid: (B, 1, H, W) or (H, W): 1 at the pixels that show the scene. The others come back bit for
                bit. None takes ``find_valid_pixels``.

        Returns:
            (B, C, H, W). What no candidate improves comes back bit for bit.
        """
        check_image(image)
        with nullcontext() if torch.compiler.is_compiling() else as_traced():
            return self.run(image.to(next(self.parameters()).dtype), valid).image.to(image.dtype)


def at_size_of(image: Tensor, planes: Tensor, scale: float, mode: str = "bilinear") -> Tensor:
    """Planes of the copy that ``Deblurrer.analyse`` made at ``scale``, at the size of the photo."""
    height, width = scaled_shape(image.shape, scale)
    planes = planes.narrow(2, 0, height).narrow(3, 0, width)
    return planes if scale == 1 else F.interpolate(planes, image.shape[-2:], mode=mode)
