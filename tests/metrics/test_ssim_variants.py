import numpy as np
import pytest
import torch
from scipy import ndimage
from skimage.metrics import structural_similarity

from deblur_torch.metrics import ssim_variant
from tests.contract.case import photos

TRUTH = photos(1, 3, (24, 31))
IMAGE = 0.8 * TRUTH + 0.3 * photos(1, 3, (24, 31), seed=1)
X, Y = IMAGE[0].numpy(), TRUTH[0].numpy()


def test_uniform_is_scikit_images_default():
    expected = structural_similarity(X, Y, channel_axis=0, data_range=1)
    assert ssim_variant(IMAGE, TRUTH, window="uniform").item() == pytest.approx(expected)


def test_a_mask_weighs_scikit_images_gaussian_map():
    options = {"gaussian_weights": True, "use_sample_covariance": False, "full": True}
    whole, similarity = structural_similarity(X, Y, channel_axis=0, data_range=1, **options)
    mask = torch.zeros(24, 31)
    mask[:12, 9:] = 1
    assert ssim_variant(IMAGE, TRUTH).item() == pytest.approx(whole)
    assert ssim_variant(IMAGE, TRUTH, mask).item() == pytest.approx(similarity[:, 5:12, 9:-5].mean())


def test_volume_filters_across_the_channels_too():
    x, y, xx, yy, xy = (
        ndimage.gaussian_filter(array, 1.5, mode="nearest", radius=5) for array in (X, Y, X * X, Y * Y, X * Y)
    )
    top = (2 * x * y + 1e-4) * (2 * (xy - x * y) + 9e-4)
    expected = np.mean(top / ((x * x + y * y + 1e-4) * (xx - x * x + yy - y * y + 9e-4)))
    assert ssim_variant(IMAGE, TRUTH, window="volume").item() == pytest.approx(expected)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="choose gaussian"):
        ssim_variant(IMAGE, TRUTH, window="box")
    with pytest.raises(ValueError, match="over 10 pixels"):
        ssim_variant(IMAGE[..., :10], TRUTH[..., :10])
