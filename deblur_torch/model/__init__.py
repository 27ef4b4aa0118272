"""The default restoration as one module: analyse once, propose candidates, and fuse them by one judge."""

from deblur_torch.model.analyser import Analyser
from deblur_torch.model.analysis import Analysis, Hints, Priors
from deblur_torch.model.candidates.base import Candidate, Proposer
from deblur_torch.model.candidates.depth import DepthCandidate
from deblur_torch.model.candidates.field import FieldCandidate
from deblur_torch.model.candidates.frame.estimator import FrameKernel
from deblur_torch.model.candidates.frame.proposer import FrameCandidate
from deblur_torch.model.candidates.objects import ObjectCandidates
from deblur_torch.model.deblurrer import Deblurrer
from deblur_torch.model.judge.fusion import Fusion, Judge

__all__ = [
    "Analyser",
    "Analysis",
    "Candidate",
    "Deblurrer",
    "DepthCandidate",
    "FieldCandidate",
    "FrameCandidate",
    "FrameKernel",
    "Fusion",
    "Hints",
    "Judge",
    "ObjectCandidates",
    "Priors",
    "Proposer",
]
