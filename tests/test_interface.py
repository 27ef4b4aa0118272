"""The top-level functions, with what users really pass."""

import pytest
import torch

import deblur_torch as dt
from tests.samples import photo

FUNCTIONS = {
    "restore": lambda image: dt.restore(image).image,
    "restore_object": lambda image: dt.restore(image, "object", torch.ones(image.shape[-2:])).image,
    "restore_camera": lambda image: dt.restore(image, "camera").image,
    "find_motion_blur": lambda image: dt.find_motion_blur(image),
    "estimate_motion": lambda image: dt.estimate_motion(image).length,
    "estimate_kernel": lambda image: dt.estimate_kernel(image),
    "deconvolve": lambda image: dt.deconvolve(image, torch.ones(1, 1)),
    "blur_score": lambda image: dt.blur_score(image),
    "remove_impulses": lambda image: dt.remove_impulses(image),
    "sharpen": lambda image: dt.sharpen(image),
}
each_function = pytest.mark.parametrize("function", FUNCTIONS.values(), ids=FUNCTIONS)


@each_function
def test_misread_images_are_refused_by_name(function):
    image = photo("astronaut", 32)
    mistakes = {
        "uint8": (image * 255).byte(),
        "0 to 255": image * 255,
        "batch axis": image[0],
        "channels last": image.permute(0, 2, 3, 1),
        "NaN": image.index_fill(-1, torch.tensor(3), torch.nan),
        "torch.Tensor": image.numpy(),
    }
    for cause, wrong in mistakes.items():
        with pytest.raises((TypeError, ValueError), match=cause):
            function(wrong)


@each_function
@pytest.mark.parametrize("shape", [(1, 1, 1, 1), (2, 3, 2, 3), (1, 3, 1, 40), (1, 1, 30, 27)])
def test_tiny_flat_and_black_images_come_back_finite(function, shape):
    flat = torch.cat([torch.zeros(1, *shape[1:]), torch.ones(1, *shape[1:])])
    for image in (flat, torch.rand(shape, generator=torch.manual_seed(0))):
        assert function(image).isfinite().all()


@each_function
@pytest.mark.parametrize("dtype", [torch.float16, torch.bfloat16, torch.float64])
def test_dtype_follows_the_input(function, dtype):
    assert function(photo("astronaut", 40).to(dtype)).dtype == dtype


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"kernel": torch.zeros(3, 3)}, "all zero"),
        ({"kernel": torch.ones(33, 3)}, "larger than the image"),
        ({"kernel": torch.full((3, 3), torch.nan)}, "NaN"),
        ({"mask": torch.ones(5, 5)}, "image's size"),
        ({"mode": "shake"}, "auto, object, camera"),
        ({"method": "weiner"}, "wiener"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        dt.restore(photo(size=32), **arguments)
