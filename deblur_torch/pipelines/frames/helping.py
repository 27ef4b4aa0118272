"""One frame of a shot: restored alone, and then with what the others show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.model import Analysis, Candidate, Deblurrer, Fusion, Judge
from deblur_torch.model.deblurrer import at_size_of
from deblur_torch.model.frames import candidates as offers
from deblur_torch.model.frames.alignment import Aligned, align
from deblur_torch.model.frames.exposure import exposed, exposure_votes, path_between
from deblur_torch.model.frames.flow import Flow, estimate_flow, scaled_flow
from deblur_torch.model.frames.fusion import fuse
from deblur_torch.model.frames.reblur import correction_for
from deblur_torch.ops import Callback, resize
from deblur_torch.ops.constants import is_needed
from deblur_torch.ops.levels import looks_measured
from deblur_torch.ops.pyramid import rescale, scaled_shape
from deblur_torch.pipelines.automatic import Mode
from deblur_torch.pipelines.default import restore
from deblur_torch.pipelines.result import Region, Restoration

_TRUST = 12.0
"""A neighbour is wholly trusted in the fusion by frequency once its weight is this many times less than the
frame's own, since a blurrier frame still holds some frequencies best."""
_MOST_OF_FRAME = 0.75


@dataclass(frozen=True)
class Settings:
    """What all frames share. Most are as for ``restore``."""

    model: Deblurrer
    mode: Mode = "auto"
    neighbours: int = 4
    gamma: float | None = None
    measured: bool | None = None
    method: str = "default"
    preset: str = "default"
    callback: Callback | None = None
    mask: Tensor | None = None

    @property
    def leaves_pans(self) -> bool:
        return self.mode == "auto" and self.mask is None

    @property
    def lets_frames_help(self) -> bool:
        """A mask, a named method and the fast preset each ask for one particular restoration."""
        return self.mask is None and self.method == self.preset == "default"


class _Exposure(NamedTuple):
    """The blur that a frame's flow implies."""

    field: BlurField
    prior: Tensor
    """(1,): how far the streaks in the frames agree with their flow."""
    sides: int
    """How many frames beside this one the flow is known to."""


class _Witness(Judge):
    """Stands in for a judge, and keeps its first analysis. Later ones are tiles of a large frame."""

    def __init__(self, judge: Judge) -> None:
        torch.nn.Module.__init__(self)
        self.judge = judge
        self.analysis: Analysis | None = None

    def forward(self, analysis: Analysis, candidates: Sequence[Candidate]) -> Fusion:
        self.analysis = self.analysis or analysis
        return self.judge(analysis, candidates)


def _with_help(result: Restoration, change: Tensor, share: Tensor, source: str) -> Restoration:
    """The result after a change in which other frames have this share, with a region round it."""
    changed = share > 0
    if not changed.any():
        return result
    regions, scenes = sorted(result.regions, key=lambda region: not region.restored), result.scenes
    if regions and regions[0].restored:
        main, *others = regions
        for other in others:
            changed = changed & ~(other.mask & other.restored)
        main = replace(main, mask=main.mask | changed, reason=f"{main.reason}; {source}")
    else:
        main, others = Region(changed, share.new_ones(1, 1, 1, 1), True, source), regions
        scenes = ["camera" if changed.float().mean() > _MOST_OF_FRAME else "object"]
    others = [other for other in others if other.restored or not (other.mask & changed).any()]
    confidence = share if result.confidence is None else result.confidence + share * (1 - result.confidence)
    return replace(
        result,
        image=torch.where(share > 0, (result.image + change).clamp(0, 1), result.image),
        mask=torch.maximum(result.mask, main.mask.to(share)),
        regions=[main, *others],
        scenes=scenes,
        confidence=confidence,
    )


class Frame:
    """A (1, C, H, W) photo, the ``number``-th of its shot, and its ``result`` when restored alone."""

    def __init__(self, number: int, photo: Tensor, valid: Tensor | None, settings: Settings) -> None:
        self.number, self.photo, self.model = number, photo, settings.model
        self.scale, self.mode = self.model.working_scale(photo), settings.mode
        is_measured = settings.measured is None and looks_measured(photo)
        self.valid = self.model.analyser.validity(photo) if valid is None else (valid > 0.5).to(photo)
        witness, parts = _Witness(self.model.judge), dict(self.model.candidates.items())
        self.result = restore(
            photo,
            settings.mode,
            settings.mask,
            method=settings.method,
            model=Deblurrer(self.model.analyser, parts, witness, self.model.working_pixels),  # type: ignore[arg-type]
            preset="fast" if settings.preset == "fast" else "default",
            gamma=settings.gamma,
            measured=settings.measured,
            valid=valid if is_measured else self.valid,
            callback=settings.callback,
        )
        assert witness.analysis is not None
        self._analysis = witness.analysis
        # Measured data are analysed on another scale, and a tiny frame in a mirrored copy.
        is_as_analysed = [*self._analysis.image.shape[2:]] == scaled_shape(photo.shape, self.scale)
        self.can_be_helped = is_as_analysed and settings.lets_frames_help and not is_measured
        self._flows = dict[int, Flow]()
        self.votes: Tensor | None = None

    def _flows_to(self, others: Sequence["Frame"]) -> list[Flow]:
        if missing := [other for other in others if other.number not in self._flows]:
            pictures = torch.cat([other.result.image for other in missing])
            flows = estimate_flow(self.result.image.expand_as(pictures), pictures)
            for other, *parts in zip(missing, *(part.split(1) for part in flows), strict=True):
                self._flows[other.number] = Flow(*parts)
        return [self._flows[other.number] for other in others]

    def _path_among(self, others: Sequence["Frame"]) -> tuple[BlurField, int]:
        """Each pixel's path over a frame interval, and from how many frames beside this one it is known."""
        beside = [other for other in others if abs(other.number - self.number) == 1]
        flows = {
            other.number - self.number: scaled_flow(flow.local, self._analysis.image.shape)
            for other, flow in zip(beside, self._flows_to(beside), strict=True)
        }
        return path_between(flows.get(-1), flows.get(1)), len(flows)

    def vote(self, others: Sequence["Frame"]) -> None:
        """Compare the blur that the frame shows with its flow, to learn the exposure."""
        follows_fields = self.mode != "camera" and "field" in self.model.candidates
        if others and self.can_be_helped and follows_fields and self._analysis.field.streak.any():
            self.votes = exposure_votes(self._path_among(others)[0], self._analysis.field)

    def _exposure(self, others: Sequence["Frame"]) -> _Exposure | None:
        """None if no frame shows a streak."""
        votes = [frame.votes for frame in (self, *others) if frame.votes is not None]
        if not votes:
            return None
        path, sides = self._path_among(others)
        return _Exposure(*exposed(path, torch.stack(votes).sum(0)), sides)

    def _along_flow(self, exposure: _Exposure, aligned: Aligned) -> list[Candidate]:
        field, prior, sides = exposure
        analysis = self._analysis._replace(
            field=field, priors=self._analysis.priors._replace(field=prior), panning=torch.zeros_like(prior)
        )
        return [
            offers.along_flow(one, field, aligned, sides) for one in self.model.candidates["field"](analysis)
        ]

    def _weights(self, aligned: Aligned, candidates: Sequence[Candidate]) -> tuple[Tensor, Tensor]:
        """The judge's weights and raw weights, (N, 1, H, W), with the first restoration as its input."""
        fusion = self.model.judge(self._analysis._replace(image=aligned.restored[:1]), candidates)
        raw = fusion.weights if fusion.raw_weights is None else fusion.raw_weights
        weights = at_size_of(self.photo, fusion.weights.transpose(0, 1), self.scale).clamp(0, 1)
        return weights * self.valid, resize(raw.transpose(0, 1), self.photo.shape)

    def _reduced(self, aligned: Aligned) -> Aligned:
        return Aligned(*(rescale(part, self.scale) for part in aligned))

    def _by_frequency(self, aligned: Aligned) -> tuple[Tensor, Tensor]:
        """The change to the first restoration by fusing and correcting, as the judge takes it; its share."""
        image, small, gamma = (
            fuse(aligned, self.scale).clamp(0, 1),
            self._reduced(aligned),
            self._analysis.hints.gamma,
        )
        correction, prior = correction_for(rescale(image, self.scale), small.photos, small.trust, gamma)
        if not is_needed(prior):
            return torch.zeros_like(image), torch.zeros_like(self.valid)
        image = (image + at_size_of(image, correction, self.scale, "bicubic")).clamp(0, 1)
        share, _ = self._weights(small, [offers.fused(rescale(image, self.scale), correction, prior, small)])
        return share * (image - aligned.restored[:1]), share

    def helped_by(self, others: Sequence["Frame"]) -> Restoration:
        """The result with what the judge takes from the other frames. None helps if none was blurred."""
        frames = (self, *others)
        if not (others and self.can_be_helped and any(frame.result.mask.any() for frame in frames)):
            return self.result
        is_shaken = any(frame.result.scenes[0] in ("camera", "defocus") for frame in frames)
        parts = ((frame.photo, frame.result.image, frame.valid) for frame in frames)
        photos, restored, valid = map(torch.cat, zip(*parts, strict=True))
        local, steady = map(torch.cat, zip(*self._flows_to(others), strict=True))
        exposure = self._exposure(others)
        # Unlike shakes look like local flow. Where the flow explains the blur, the frames are blurred alike.
        explained = local.new_zeros(1) if exposure is None else exposure.prior
        flow = torch.lerp(steady, local, explained) if is_shaken else local
        aligned = align(photos, restored, valid, flow)
        small = self._reduced(aligned)
        undone = self._along_flow(exposure, small) if exposure else []
        weights, raw = self._weights(
            small, [*offers.neighbours(small, scaled_flow(flow, small.photos.shape)), *undone]
        )
        changes = [at_size_of(self.photo, one.change, self.scale, "bicubic") for one in undone]
        change = (weights * torch.cat([aligned.restored[1:] - restored[:1], *changes])).sum(0, keepdim=True)
        share = weights.sum(0, keepdim=True).clamp(max=1)
        if is_shaken:  # what moves in a still scene loses the same frequencies in each frame
            theirs, own = raw[: len(others)], 1 - raw.sum(0, keepdim=True)
            trust = (_TRUST * theirs / (own + theirs + 1e-6)).clamp(max=1) * aligned.trust[1:]
            mixed = torch.cat([restored[:1] + change, aligned.restored[1:]])
            more, part = self._by_frequency(Aligned(aligned.photos, mixed, torch.cat([valid[:1], trust])))
            change, share = change + more, share + part * (1 - share)
        return _with_help(
            self.result, change, share, f"helped by {len(others)} other frame{'s' * (len(others) > 1)}"
        )
