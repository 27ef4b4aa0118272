import random

import pytest
import torch
from torch import nn

from deblur_torch.pipelines import as_pipeline, load_pipeline, restore_network
from tests.architectures import saved
from tests.contract.case import photos
from tests.devices import SimulatedDevice

IMAGE = photos(2, 3, (20, 27), torch.float32)


def test_tiles_give_the_whole_frame_result_of_a_network_that_pools():
    torch.manual_seed(0)
    layers = nn.Conv2d(3, 4, 3, 2, 1), nn.ReLU(), nn.Conv2d(4, 48, 3, 2, 1), nn.PixelShuffle(4), nn.Sigmoid()
    body, image = nn.Sequential(*layers), photos(1, 3, (151, 213), torch.float32)

    def network(part):
        return body(part)[..., : part.shape[2], : part.shape[3]]

    steps = []
    tiled = restore_network(image, network=network, tile=64, overlap=24, callback=steps.append)
    torch.testing.assert_close(tiled.image, network(image))
    assert steps[-1].step == steps[-1].steps == len(steps) > 12


def test_any_tiling_covers_the_frame_with_tiles_of_the_size_asked_for():
    rng = random.Random(0)
    for _ in range(200):
        tile, width = rng.randint(16, 600), rng.randint(1, 1500)
        overlap, image, widths = rng.randint(1, tile // 2), torch.rand(1, 1, 1, width), []

        def network(part, widths=widths):
            widths.append(part.shape[-1])
            return 1 - part

        restored = restore_network(image, network=network, tile=tile, overlap=overlap).image
        torch.testing.assert_close(restored, 1 - image)
        assert max(widths) <= tile
        assert sum(widths) >= width + (len(widths) - 1) * overlap


def test_tiles_of_a_network_with_global_pooling_leave_no_step():
    ramp = torch.linspace(0, 1, 400).expand(1, 1, 4, 400)
    levels = restore_network(ramp, network=lambda part: part.mean().expand_as(part), tile=256).image
    assert levels.diff().abs().max() < 0.1 * (levels.max() - levels.min())


def test_a_module_runs_in_eval_mode_on_the_image_s_device_and_keeps_its_mode():
    network = nn.Sequential(nn.Conv2d(3, 3, 1), nn.Dropout(), nn.Sigmoid())
    wanted = network[0](IMAGE).sigmoid()
    with SimulatedDevice() as cuda, torch.no_grad():
        result = restore_network(IMAGE.double().to(cuda.device), network=network, tile=16)
        assert result.image.is_cuda and result.mask.is_cuda
    torch.testing.assert_close(result.image, wanted.double(), atol=1e-6, rtol=0)
    assert network[1].training


def test_a_checkpoint_changes_only_the_masked_pixels(tmp_path):
    wanted = saved("NAFNet", tmp_path / "net.pth")(IMAGE).clamp(0, 1)
    mask = torch.arange(27).expand(20, 27) < 9
    result = load_pipeline(tmp_path / "net.pth")(IMAGE, mask)
    assert torch.equal(result.image[..., 9:], IMAGE[..., 9:])
    torch.testing.assert_close(result.image[..., :9], wanted[..., :9])
    torch.testing.assert_close(load_pipeline(tmp_path / "net.pth", use_mask=False)(IMAGE, mask).image, wanted)


def test_a_plain_method_is_given_only_what_it_takes_and_cannot_spoil_the_input():
    given, image = (
        {"mask": torch.zeros(20, 27), "kernel": torch.tensor(0.5), "callback": print},
        IMAGE.clone(),
    )
    methods = {0.25: lambda x: x.mul_(0.25), 0.5: lambda x, kernel: x * kernel, 1: nn.Dropout()}
    for gain, method in methods.items():
        torch.testing.assert_close(as_pipeline(method)(image, **given).image, gain * IMAGE)


@pytest.mark.parametrize(
    ("network", "options", "cause"),
    [
        (nn.Upsample(scale_factor=2), {}, r"Upsample must keep the image's shape, \(2, 3, 20, 27\)"),
        (lambda x: [x], {}, "one image tensor, not a list"),
        (lambda x: x / 0, {}, "NaN or infinite"),
        (nn.Identity(), {"tile": 0}, "tile must be"),
        (nn.Identity(), {"tile": 32, "overlap": 17}, "overlap must be"),
    ],
)
def test_a_mistake_is_named(network, options, cause):
    with pytest.raises(ValueError, match=cause):
        restore_network(IMAGE, network=network, **options)
