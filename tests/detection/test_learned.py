import pytest
import torch
from safetensors.torch import save_file

from deblur_torch.degradation import Layer, compose, disk_kernel, motion_kernel
from deblur_torch.detection import find_motion_blur, find_motion_field, find_outline
from deblur_torch.detection.network import MotionBlurNet
from deblur_torch.metrics import iou
from deblur_torch.ops import resize, to_grey
from deblur_torch.weights import load_weights
from tests.samples import photo
from tests.scenes import ellipse, garage, moving_face, noisy


@pytest.mark.parametrize(("length", "angle"), [(9, -60), (21, 20)])
def test_a_moving_object_is_found_with_its_rough_motion(length, angle):
    blurred, _, mask, _ = moving_face(length, angle)
    assert iou(find_motion_blur(blurred), mask) > 0.75
    assert iou(find_motion_blur(to_grey(blurred)), mask) > 0.7
    rough = find_motion_field(blurred)
    inside = resize(mask.float(), rough.length.shape)[0, 0] > 0.5
    assert length / 2 < rough.length[0, 0, inside].log().mean().exp() < length * 2
    cosine, sine = rough.heading[0, :, inside].mean(1)
    assert torch.atan2(sine, cosine).rad2deg() / 2 == pytest.approx(angle, abs=12)


@pytest.mark.parametrize("behind", [None, disk_kernel(4)], ids=["sharp", "defocused"])
def test_a_still_pasted_object_is_not_motion(behind):
    face = Layer(photo("astronaut", 192, 20, 130), ellipse((192, 192), (96, 96), (50, 60)))
    still = noisy(compose(garage((192, 192)), [face], behind).blurred)
    assert (find_motion_blur(still) > 0.5).float().mean() < 0.1


def test_the_outline_is_much_nearer_the_truth_than_the_streak():
    blurred, _, mask, alpha = moving_face(21, -50)
    outline = find_outline(blurred, motion_kernel(21, -50), mask)
    assert torch.ne(outline > 0.5, alpha > 0.5).sum() < 0.4 * torch.ne(mask, alpha > 0.5).sum()


def test_weights_without_context_blocks_give_the_plain_u_net(tmp_path):
    shipped = load_weights("detector", None, torch.float32, torch.device("cpu"))
    plain = {name: tensor for name, tensor in shipped.items() if not name.startswith("context.")}
    save_file(plain, tmp_path / "plain.safetensors", {"model": "detector", "format_version": "1"})
    network = MotionBlurNet().eval()
    del network.context[:]
    network.load_state_dict(plain)
    image = moving_face(15, 10)[0]
    wanted = network(image)
    torch.testing.assert_close(
        find_motion_field(image, weights=tmp_path / "plain.safetensors").logit, wanted[:, :1]
    )
