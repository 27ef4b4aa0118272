"""One frame of a shot: restored alone, then along its flow, then fused with its neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import torch
from torch import Tensor

from deblur_torch.degradation.fields import BlurField
from deblur_torch.model import Analysis, Candidate, Deblurrer, Fusion, Judge
from deblur_torch.model.deblurrer import at_size_of
from deblur_torch.model.frames.alignment import align
from deblur_torch.model.frames.exposure import exposed, exposure_votes, path_between, reliability
from deblur_torch.model.frames.flow import Flow, estimate_flow, scaled_flow
from deblur_torch.model.frames.fusion import fuse
from deblur_torch.model.frames.reblur import correction_for
from deblur_torch.ops import Callback, resize
from deblur_torch.ops.levels import looks_measured
from deblur_torch.ops.pyramid import rescale, scaled_shape
from deblur_torch.pipelines.automatic import Mode
from deblur_torch.pipelines.default import restore
from deblur_torch.pipelines.result import Region, Restoration

_ONE_SIDED = 0.7
"""The weight of a path that is known from one neighbour alone, which shows no change of speed."""
_ODDS_OF_FUSION = 200.0
"""Trust has weighed the fused picture already, and the judge, which sees one frame, cannot tell a slight gain
from a slight loss. At these odds it rejects what it expects to have six times the input's error."""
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


class _Witness(Judge):
    """Stands in for a judge, and keeps its first case. Later ones are tiles of a large frame."""

    def __init__(self, judge: Judge) -> None:
        torch.nn.Module.__init__(self)
        self.judge = judge
        self.case: tuple[Analysis, Sequence[Candidate]] | None = None

    def forward(self, analysis: Analysis, candidates: Sequence[Candidate]) -> Fusion:
        self.case = self.case or (analysis, candidates)
        return self.judge(analysis, candidates)


def _with_help(result: Restoration, image: Tensor, share: Tensor, source: str) -> Restoration:
    """The result with this share of another picture, and a restored region round every changed pixel."""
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
        image=torch.where(share > 0, torch.lerp(result.image, image.clamp(0, 1), share), result.image),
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
        assert witness.case is not None
        self._analysis, self._candidates = witness.case
        # Measured data are analysed on another scale, and a tiny frame in a mirrored copy.
        is_as_analysed = [*self._analysis.image.shape[2:]] == scaled_shape(photo.shape, self.scale)
        self.can_be_helped = is_as_analysed and settings.lets_frames_help and not is_measured
        self._alone, self._flows = self.result.image, dict[int, Flow]()
        self.votes: Tensor | None = None

    @property
    def is_shaken(self) -> bool:
        """Whether a blur of the whole frame was undone."""
        return self.result.scenes[0] in ("camera", "defocus")

    def _flows_to(self, others: Sequence["Frame"]) -> list[Flow]:
        if missing := [other for other in others if other.number not in self._flows]:
            pictures = torch.cat([other._alone for other in missing])
            flows = estimate_flow(self._alone.expand_as(pictures), pictures)
            for other, *parts in zip(missing, *(part.split(1) for part in flows), strict=True):
                self._flows[other.number] = Flow(*parts)
        return [self._flows[other.number] for other in others]

    def _path_among(self, others: Sequence["Frame"]) -> tuple[BlurField, Tensor, Tensor]:
        """Each pixel's path over a frame interval, the frames beside this one, and the flows to them."""
        shape = self._analysis.image.shape
        beside = {
            other.number - self.number: other for other in others if abs(other.number - self.number) == 1
        }
        flows = [scaled_flow(flow.local, shape) for flow in self._flows_to([*beside.values()])]
        by_side = dict(zip(beside, flows, strict=True))
        pictures = torch.cat([resize(other._alone, shape) for other in beside.values()])
        return path_between(by_side.get(-1), by_side.get(1)), pictures, torch.cat(flows)

    def vote(self, others: Sequence["Frame"]) -> None:
        """Compare the blur that the frame shows with its flow, to learn the exposure."""
        follows_fields = self.mode != "camera" and "field" in self.model.candidates
        if others and self.can_be_helped and follows_fields and self._analysis.field.streak.any():
            self.votes = exposure_votes(self._path_among(others)[0], self._analysis.field)

    def _share(self, analysis: Analysis, candidates: Sequence[Candidate]) -> Tensor:
        """The judge's weight for the last of the candidates, at the photo's size."""
        weight = self.model.judge(analysis, candidates).weights[:, -1:]
        return at_size_of(self.photo, weight, self.scale).clamp(0, 1) * self.valid

    def follow_flow(self, others: Sequence["Frame"]) -> None:
        """Offer the judge the frame undone along its flow, beside its own candidates."""
        candidates, self._candidates = self._candidates, []
        votes = [frame.votes for frame in (self, *others) if frame.votes is not None]
        if not (votes and others and self.can_be_helped):
            return
        path, pictures, flows = self._path_among(others)
        field, prior = exposed(path, torch.stack(votes).sum(0))
        analysis = self._analysis._replace(
            field=field, priors=self._analysis.priors._replace(field=prior), panning=torch.zeros_like(prior)
        )
        for candidate in self.model.candidates["field"](analysis):
            trust = reliability(resize(self._alone, pictures.shape), pictures, flows, field)
            trust = resize(trust, self.photo.shape) * (1 if len(flows) == 2 else _ONE_SIDED)
            share = trust * self._share(analysis, [*candidates, candidate])
            image = self.photo + at_size_of(self.photo, candidate.change, self.scale, "bicubic")
            self.result = _with_help(self.result, image, share, "undone along the flow between frames")

    def fused_with(self, others: Sequence["Frame"]) -> Restoration:
        """The result with detail from the others' results, as far as the judge accepts it."""
        if not (others and self.can_be_helped):
            return self.result
        parts = ((frame.photo, frame.result.image, frame.valid) for frame in (self, *others))
        photos, restored, valid = map(torch.cat, zip(*parts, strict=True))
        flow = torch.cat([flow.steady for flow in self._flows_to(others)])
        aligned, analysis = align(photos, restored, valid, flow, self.scale), self._analysis
        image = fuse(aligned, self.scale).clamp(0, 1)
        if any(frame.is_shaken for frame in (self, *others)):
            small, photos, trust = (
                rescale(each, self.scale) for each in (image, aligned.photos, aligned.trust)
            )
            correction = correction_for(small, photos, trust, analysis.hints.gamma)
            image = (image + at_size_of(image, correction, self.scale, "bicubic")).clamp(0, 1)
        change = resize(image - self.photo, analysis.image.shape)
        candidate = Candidate("frame", change, analysis.valid, image.new_full((1,), _ODDS_OF_FUSION))
        source = f"fused with {len(others)} other frame{'s' * (len(others) > 1)}"
        return _with_help(self.result, image, self._share(analysis, [candidate]), source)
