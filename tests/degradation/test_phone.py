import pytest
import torch

from deblur_torch.degradation import Phone, quantise, random_phone, simulate_phone
from deblur_torch.metrics import psnr
from deblur_torch.ops import to_linear
from tests.samples import photo

PHOTO = photo("astronaut", 96, 60, 180)
LIGHT = to_linear(PHOTO)
GREY = torch.full((1, 3, 96, 96), 0.25)
EDGE = to_linear(torch.tensor([0.3, 0.7]).repeat_interleave(48).expand(1, 3, 96, 96))


def seeded(seed=0):
    return torch.Generator().manual_seed(seed)


def neighbours_agree(image):
    return torch.corrcoef(torch.stack([image[:, 0, :, 1:].flatten(), image[:, 0, :, :-1].flatten()]))[0, 1]


def test_the_defaults_only_encode():
    assert torch.allclose(simulate_phone(LIGHT, Phone()), PHOTO, atol=2e-3)


def test_the_noise_s_variance_grows_with_the_light():
    noisy = to_linear(simulate_phone(GREY, Phone(0.04, 0.01), seeded()))
    assert noisy.var() == pytest.approx(0.04**2 * 0.25 + 0.01**2, rel=0.05)


def test_demosaicing_keeps_the_picture_and_joins_the_noise_of_neighbours():
    assert 28 < psnr(simulate_phone(LIGHT[..., :95, :], Phone(mosaic=True)), PHOTO[..., :95, :]) < 50
    white, joined = (simulate_phone(GREY, Phone(0.04, mosaic=each), seeded()) for each in (False, True))
    assert abs(neighbours_agree(white)) < 0.05 and neighbours_agree(joined) > 0.15


def test_denoising_smooths_flat_parts_and_keeps_an_edge():
    plain, smooth = (simulate_phone(EDGE, Phone(0.02, denoising=each), seeded()) for each in (0, 0.02))
    assert smooth[..., :40].std() < plain[..., :40].std() / 2
    assert (smooth[..., 48] - smooth[..., 47]).mean() > 0.33


def test_sharpening_leaves_a_halo_and_tone_mapping_evens_the_halves():
    assert simulate_phone(EDGE, Phone(sharpening=1, halo=2))[..., 48].mean() == pytest.approx(0.86, abs=0.01)
    evened = simulate_phone(EDGE, Phone(tone_mapping=1))
    assert evened[..., -1].mean() / evened[..., 0].mean() < 1.6


def test_jpeg_is_near_pillow_s():
    coded = simulate_phone(LIGHT, Phone(jpeg_quality=50))
    assert psnr(coded, quantise(PHOTO, 50)) > psnr(coded, PHOTO) + 3


@pytest.mark.parametrize("seed, channels", [(0, 3), (1, 1), (2, 3)])
def test_gradients_pass_a_random_phone(seed, channels):
    light = LIGHT[:, :channels, :50, :61].clone().requires_grad_()
    image = simulate_phone(light, random_phone(seeded(seed)), seeded())
    image.sum().backward()
    assert image.shape == light.shape and light.grad.isfinite().all() and light.grad.any()


def test_a_negative_setting_is_refused():
    with pytest.raises(ValueError, match="0 or more"):
        simulate_phone(LIGHT, Phone(denoising=-1))
