from deblur_torch import estimation
from deblur_torch.metrics.error_ratio import aligned_mse, error_ratio
from deblur_torch.pipelines import restore_camera
from tests.contract.case import Case, lopsided_kernel

ALIGNMENT = {"border": 3, "max_shift": 2}

CASES = [
    Case(
        estimation.estimate_kernel,
        lambda x: estimation.estimate_kernel(x, 7, rounds=1),
        "any",
        tolerance=2e-3,
    ),
    Case(
        estimation.estimate_kernel_thesis,
        lambda x: estimation.estimate_kernel_thesis(x, 5, rounds=1),
        "any",
        tolerance=2e-3,
    ),
    Case(estimation.estimate_defocus, shape="scalar", no_gradient="the radius is an argmin"),
    Case(estimation.extract_structure),
    Case(estimation.shock_filter, lambda x: estimation.shock_filter(x, steps=2)),
    Case(aligned_mse, lambda x: aligned_mse(x, x.flip(-1), **ALIGNMENT), "scalar"),
    Case(error_ratio, lambda x: error_ratio(x, x.flip(-2), x.flip(-1), **ALIGNMENT), "scalar"),
    Case(
        restore_camera,
        lambda x: restore_camera(x, kernel=lopsided_kernel(x), gamma=1.0).image,
        tolerance=2e-3,
    ),
]
