import torch

from deblur_torch import deconvolution, degradation, detection
from tests.contract.case import Case


def field_of(image):
    """A smooth field that depends on each image's own values, so that gradients pass through it too."""
    level = image.mean(1, keepdim=True)
    level = level.mean(2, keepdim=True) + level.mean(3, keepdim=True)
    return degradation.BlurField(
        torch.cat([2.7 + 3 * level, 1.3 - level], 1), torch.cat([level, -level], 1) / 3, level
    )


def with_field(operator, **settings):
    return lambda image: operator(image, field_of(image), **settings)


CASES = [
    Case(degradation.apply_blur_field, with_field(degradation.apply_blur_field)),
    Case(degradation.apply_blur_field_adjoint, with_field(degradation.apply_blur_field_adjoint)),
    Case(degradation.add_camera_motion, lambda x: degradation.add_camera_motion(x, 2.3, roll=9, zoom=0.1)),
    Case(detection.estimate_blur_field, shape="any", tolerance=5e-3),
    Case(deconvolution.deconvolve_field, with_field(deconvolution.deconvolve_field), tolerance=1e-3),
    Case(
        deconvolution.deconvolve_field_gaussian,
        with_field(deconvolution.deconvolve_field_gaussian, steps=2, samples=3),
    ),
]
