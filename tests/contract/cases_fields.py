import torch

from deblur_torch import deconvolution, degradation, detection, pipelines, validity
from tests.contract.case import Case, lopsided_kernel


def field_of(image):
    """A smooth field that depends on each image's own values, so that gradients pass through it too."""
    level = image.mean(1, keepdim=True)
    level = level.mean(2, keepdim=True) + level.mean(3, keepdim=True)
    return degradation.BlurField(
        torch.cat([2.7 + 3 * level, 1.3 - level], 1), torch.cat([level, -level], 1) / 3, level
    )


def with_field(operator, **settings):
    return lambda image: operator(image, field_of(image), **settings)


def with_hole(image):
    valid = torch.nn.functional.pad(
        torch.zeros_like(image[:, :1, :3, :4]), (5, image.shape[3] - 9, 6, image.shape[2] - 9), value=1
    )
    return deconvolution.fill_invalid(image, lopsided_kernel(image), valid, steps=3)


def streaked(image):
    """``undo_blur_field`` on something that it acts on, without its field, which is a tuple of its own."""
    return pipelines.undo_blur_field(degradation.add_camera_motion(image, 7.0, 2.0, roll=0))[:2]


PHONE = degradation.Phone(mosaic=True, denoising=0.02, tone_mapping=0.3, sharpening=0.5)

CASES = [
    Case(deconvolution.fill_invalid, with_hole),
    Case(validity.find_valid_pixels, shape="map", size=(33, 38), no_gradient="its result is a choice"),
    Case(pipelines.undo_blur_field, streaked, shape="any", size=(33, 38), tolerance=5e-3),
    Case(degradation.apply_blur_field, with_field(degradation.apply_blur_field)),
    Case(degradation.apply_blur_field_adjoint, with_field(degradation.apply_blur_field_adjoint)),
    Case(degradation.add_camera_motion, lambda x: degradation.add_camera_motion(x, 2.3, roll=9, zoom=0.1)),
    Case(deconvolution.refocus, shape="any", tolerance=1e-3),
    Case(
        degradation.add_depth_of_field,
        lambda x: degradation.add_depth_of_field(x, 6 * x[:, :1] - 2, layers=3, size=9),
        tolerance=1e-3,
    ),
    Case(degradation.simulate_phone, lambda x: degradation.simulate_phone(x, PHONE), tolerance=1e-3),
    Case(detection.estimate_blur_field, shape="any", tolerance=5e-3),
    Case(deconvolution.deconvolve_field, with_field(deconvolution.deconvolve_field), tolerance=1e-3),
    Case(
        deconvolution.deconvolve_field_gaussian,
        with_field(deconvolution.deconvolve_field_gaussian, steps=2, samples=3),
    ),
]
