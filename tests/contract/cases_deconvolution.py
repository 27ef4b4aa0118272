from functools import partial

from deblur_torch import deconvolution
from tests.contract.case import Case, lopsided_kernel

TERMS = [deconvolution.Sparse("x", 1e-3), deconvolution.Sparse("yy", 1e-3, 1.5)]


def blurred_case(operator, *, shape="image", tolerance=1e-3, **options):
    return Case(operator, lambda x: operator(x, lopsided_kernel(x), **options), shape, tolerance=tolerance)


def with_highlights(image):
    return deconvolution.deconvolve((1.6 * image).clamp(max=1), lopsided_kernel(image), 0.01, preset="fast")


smooth = partial(blurred_case, noise=0.02, exponent=0.8)

CASES = [
    blurred_case(deconvolution.deconvolve),
    Case(deconvolution.deconvolve, with_highlights),
    blurred_case(deconvolution.estimate_effective_noise, shape="scalar"),
    smooth(deconvolution.deconvolve_thesis, steps=2),
    smooth(deconvolution.deconvolve_hyper_laplacian),
    smooth(deconvolution.deconvolve_sparse_irls, rounds=1),
    blurred_case(deconvolution.deconvolve_inverse),
    blurred_case(deconvolution.deconvolve_shan, noise=0.01),
    blurred_case(deconvolution.deconvolve_fortunato, noise=0.01),
    blurred_case(deconvolution.deconvolve_zhou, noise=0.01, border="fade"),
    blurred_case(deconvolution.deconvolve_wiener),
    blurred_case(deconvolution.deconvolve_gaussian),
    blurred_case(deconvolution.deconvolve_total_variation, noise=0.02),
    blurred_case(deconvolution.deconvolve_richardson_lucy, most_steps=4),
    blurred_case(deconvolution.deconvolve_saturated, steps=3),
    blurred_case(deconvolution.solve_half_quadratic, terms=TERMS, couplings=[2, 8]),
    blurred_case(deconvolution.solve_reweighted, terms=TERMS, rounds=1, steps=3),
]
