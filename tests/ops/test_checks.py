"""What every public operator refuses, and what it lets pass."""

import importlib
import inspect

import pytest
import torch
from torch.nn import functional as F

import deblur_torch as dt
from deblur_torch import degradation, filters
from deblur_torch.ops import resize
from deblur_torch.ops.checks import check_values
from tests.samples import photo, seeded

PACKAGES = "deconvolution degradation detection enhancement estimation estimation.motion filters metrics ops"
MODULES = [importlib.import_module(f"deblur_torch.{name}") for name in (*PACKAGES.split(), "pipelines")]
PUBLIC = {getattr(module, name) for module in MODULES for name in module.__all__ if name.islower()}
IMAGE = photo("astronaut", 32)
GOOD = {"kernel": torch.ones(3, 3) / 9, "truth": IMAGE} | dict.fromkeys(
    ("mask", "valid", "alpha"), torch.ones(32, 32)
)


def required(function):
    parameters = list(inspect.signature(function).parameters.values())
    return [one.name for one in parameters if one.default is one.empty and one.kind is not one.VAR_KEYWORD]


CALLABLE = sorted(
    (one for one in PUBLIC if required(one)[:1] == ["image"] and set(required(one)[1:]) <= set(GOOD)),
    key=lambda one: one.__name__,
)


@pytest.mark.parametrize("name", ["mask", "valid", "kernel", "alpha"])
@pytest.mark.parametrize("value", [torch.nan, torch.inf])
def test_nan_in_a_mask_or_a_kernel_is_refused_by_name(name, value):
    functions = [one for one in CALLABLE if name in inspect.signature(one).parameters]
    spoilt = GOOD[name].clone()
    spoilt[1, 1] = value
    assert functions
    for function in functions:
        arguments = {key: GOOD[key] for key in required(function)[1:]} | {name: spoilt}
        with pytest.raises(ValueError, match=f"{name} holds NaN"):
            function(IMAGE, **arguments)


def test_whatever_restores_or_estimates_refuses_a_normalised_image():
    stages = ("deconvolution", "detection", "enhancement", "estimation", "pipelines")
    functions = [one for one in CALLABLE if one.__module__.split(".")[1] in stages]
    assert dt.restore in functions
    for function in (*functions, dt.blur_score, dt.find_valid_pixels, filters.geometric_mean):
        with pytest.raises(ValueError, match=r"normalised to \[-1, 1\]"):
            function(2 * IMAGE - 1, **{key: GOOD[key] for key in required(function)[1:]})


@pytest.mark.parametrize("name", ["astronaut", "camera", "coffee", "chelsea", "rocket", "page", "text"])
def test_photos_are_told_from_their_normalised_copies(name):
    image = photo(name, 160, 0, 100)
    standard = (image - image.mean((2, 3), keepdim=True)) / image.std((2, 3), keepdim=True)
    for cause, wrong in ((r"\[-1, 1\]", 2 * image - 1), ("mean", standard), ("mean", (image - 0.45) / 0.225)):
        with pytest.raises(ValueError, match=f"normalised .*{cause}"):
            check_values(torch.cat([image, wrong]).half())
        check_values(wrong, any_scale=True)
    noise = torch.randn(image.shape, generator=seeded())
    sharpened = filters.unsharp_mask(image, amount=1)
    for fine in (image + 0.2 * noise, 0.15 * noise, 1.2 * image - 0.1, sharpened, 0.01 * image - 3):
        check_values(fine)


def test_linear_operators_take_signed_values():
    signed, kernel = 2 * IMAGE - 1, GOOD["kernel"]
    for function in (filters.low_pass, filters.median, lambda image: degradation.add_blur(image, kernel)):
        torch.testing.assert_close(function(signed), 2 * function(IMAGE) - 1, atol=1e-4, rtol=0)


@pytest.mark.parametrize(
    ("before", "after"), [((400, 300), (3, 2)), ((2, 9000), (4, 2)), ((5000, 3), (1, 3))]
)
def test_resizing_never_asks_for_a_factor_that_cuda_refuses(before, after, monkeypatch):
    image = F.interpolate(photo(size=64).double(), before, mode="bilinear")
    wanted, interpolate = F.interpolate(image, after, mode="bilinear", antialias=True), F.interpolate

    def as_on_cuda(image, size, **options):
        """The shared memory of the smallest block, 32 by 1 threads, in PyTorch's UpSampleBilinear2d.cu."""
        rows, columns = (2 * -(-old // new) + 1 for old, new in zip(image.shape[2:], size, strict=True))
        assert (32 * columns + 33 * rows) * image.element_size() <= 48 * 1024
        return interpolate(image, size, **options)

    monkeypatch.setattr(F, "interpolate", as_on_cuda)
    torch.testing.assert_close(resize(image, after), wanted, atol=5e-4, rtol=0)
