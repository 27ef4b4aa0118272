"""The default model with every kind of operator, and few steps in each loop, so that it is quick to trace."""

from functools import partial

from deblur_torch.deconvolution import baselines, deconvolve, deconvolve_saturated, missing, unmix
from deblur_torch.deconvolution.depth import default as depth
from deblur_torch.deconvolution.learned import default as learned
from deblur_torch.detection import estimate_blur_field
from deblur_torch.estimation import defocus, pages
from deblur_torch.estimation.blind import descent, level
from deblur_torch.estimation.blind.kernel_fit import fit_kernel
from deblur_torch.estimation.motion import likelihood
from deblur_torch.estimation.motion.spectrum_model import fit_spectrum
from deblur_torch.model import (
    Analyser,
    Deblurrer,
    DepthCandidate,
    FieldCandidate,
    FrameCandidate,
    FrameKernel,
    Judge,
    ObjectCandidates,
)
from deblur_torch.model.candidates import slots
from deblur_torch.model.candidates.frame import evidence, hypotheses, trails
from deblur_torch.model.candidates.frame.views import Views
from deblur_torch.ops import shrinkage
from deblur_torch.ops.conjugate_gradients import conjugate_gradients
from tests.samples import photo
from tests.shaken import shaken


def shaken_photo(height=64, width=80):
    return shaken(photo("astronaut", 128, 70, 160)[..., :height, :width], 9, seed=1, gamma=2.2)[0]


def decibels(first, second):
    return -10 * (first - second).square().mean().log10()


def _one_round(size, scale, settings):
    return [level.Round(0.3, 0.55, 0.12, 3.0, 2)]


def _one_scoring_step(hypotheses, log_power, band, steps, rippled=True):
    return fit_spectrum(hypotheses, log_power, band, int(rippled), rippled)


def _two_kernel_steps(*arguments, steps, **settings):
    return fit_kernel(*arguments, steps=2, **settings)


def _one_gradient_step(matrix, precondition, residual, steps, dims):
    return conjugate_gradients(matrix, precondition, residual, 1, dims)


def miniature(monkeypatch):
    """Its pictures are poor, so its judge is lenient. The loops are short until ``monkeypatch`` is undone."""
    for owner, name, value in [
        (descent, "rounds_at", _one_round),
        (hypotheses, "rounds_at", _one_round),
        (hypotheses, "pyramid_scales", lambda size: [1]),
        (Views, "grid", lambda views, size: 7),
        (evidence, "rounds_at", lambda *given: 2 * _one_round(*given)),
        (baselines, "_COUPLINGS", [8.0]),
        (level, "_COUPLING_GROWTH", 30),
        (likelihood, "fit_spectrum", _one_scoring_step),
        (defocus, "_STEPS", 1),
        (pages, "_SPLITTING_STEPS", 1),
        (pages, "fit_kernel", _two_kernel_steps),
        (learned, "_SMALL_CANVAS", 1),
        (depth, "_OCTAVES", 2),
        (slots, "_CELLS", 200),
        (trails, "_PATCHES", 2),
        (missing, "conjugate_gradients", _one_gradient_step),
        (shrinkage, "_BISECTIONS", 8),
        (shrinkage, "shrinkage_table", shrinkage.shrinkage_table.__wrapped__),  # keeps it out of the cache
    ]:
        monkeypatch.setattr(owner, name, value)
    frame = FrameCandidate(
        FrameKernel(motion=None, corrections=1, print_rounds=1),
        partial(deconvolve, preset="fast"),
        partial(deconvolve_saturated, steps=1),
        tiles=False,
    )
    objects = ObjectCandidates(slots=1, unmixer=partial(unmix, rounds=4, steps=1))
    analyser = Analyser(field_estimator=partial(estimate_blur_field, long_streaks=False))
    judge = Judge(least_confidence=0, peak_confidence=0)
    for parameter in judge.network.head[-1].parameters():
        parameter.data *= 0.1
    return Deblurrer(
        analyser,
        {"frame": frame, "field": FieldCandidate(), "objects": objects, "depth": DepthCandidate()},
        judge,
    )
