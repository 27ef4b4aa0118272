"""Undoing a known blur."""

from collections.abc import Callable
from functools import partial

from torch import Tensor

from deblur_torch.deconvolution.baselines import (
    deconvolve_gaussian,
    deconvolve_hyper_laplacian,
    deconvolve_inverse,
    deconvolve_sparse_irls,
    deconvolve_total_variation,
    deconvolve_wiener,
)
from deblur_torch.deconvolution.depth.default import Refocused, refocus
from deblur_torch.deconvolution.field.default import deconvolve_field
from deblur_torch.deconvolution.field.gaussian import deconvolve_field_gaussian
from deblur_torch.deconvolution.fortunato import deconvolve_fortunato
from deblur_torch.deconvolution.half_quadratic import geometric_couplings, solve_half_quadratic
from deblur_torch.deconvolution.layered.solver import Layers, unmix
from deblur_torch.deconvolution.layered.step import LayerPriors
from deblur_torch.deconvolution.learned.default import deconvolve
from deblur_torch.deconvolution.learned.effective_noise import estimate_effective_noise
from deblur_torch.deconvolution.missing import fill_invalid
from deblur_torch.deconvolution.plug_and_play import Denoiser, deconvolve_plug_and_play
from deblur_torch.deconvolution.reweighted import solve_reweighted
from deblur_torch.deconvolution.richardson_lucy import deconvolve_richardson_lucy
from deblur_torch.deconvolution.saturated import deconvolve_saturated
from deblur_torch.deconvolution.shan import deconvolve_shan
from deblur_torch.deconvolution.terms import GradientNorm, Prior, Quadratic, Sparse
from deblur_torch.deconvolution.thesis import deconvolve_thesis
from deblur_torch.deconvolution.zhou import deconvolve_zhou

METHODS: dict[str, Callable[..., Tensor]] = {
    "default": deconvolve,
    "fast": partial(deconvolve, preset="fast"),
    "thesis": deconvolve_thesis,
    "inverse": deconvolve_inverse,
    "wiener": deconvolve_wiener,
    "richardson_lucy": deconvolve_richardson_lucy,
    "gaussian": deconvolve_gaussian,
    "sparse_irls": deconvolve_sparse_irls,
    "isotropic_tv": deconvolve_total_variation,
    "anisotropic_tv": partial(deconvolve_total_variation, isotropic=False),
    "hyper_laplacian": deconvolve_hyper_laplacian,
    "shan": deconvolve_shan,
    "fortunato": deconvolve_fortunato,
    "zhou": deconvolve_zhou,
}
"""Each takes ``(image, kernel, noise=None, *, callback=None)``, and has a config of the same name."""

__all__ = [
    "METHODS",
    "Denoiser",
    "GradientNorm",
    "LayerPriors",
    "Layers",
    "Prior",
    "Quadratic",
    "Refocused",
    "Sparse",
    "deconvolve",
    "deconvolve_field",
    "deconvolve_field_gaussian",
    "deconvolve_fortunato",
    "deconvolve_gaussian",
    "deconvolve_hyper_laplacian",
    "deconvolve_inverse",
    "deconvolve_plug_and_play",
    "deconvolve_richardson_lucy",
    "deconvolve_saturated",
    "deconvolve_shan",
    "deconvolve_sparse_irls",
    "deconvolve_thesis",
    "deconvolve_total_variation",
    "deconvolve_wiener",
    "deconvolve_zhou",
    "estimate_effective_noise",
    "fill_invalid",
    "geometric_couplings",
    "refocus",
    "solve_half_quadratic",
    "solve_reweighted",
    "unmix",
]
