from urllib.error import URLError

import numpy as np
import pytest
import torch
from skimage.metrics import peak_signal_noise_ratio
from torchvision.models import VGG19_Weights, vgg

from deblur_torch.experiments.training.losses import weighted_terms

CPU = torch.device("cpu")
OUTPUT, TARGET = torch.rand(2, 2, 1, 16, 18, generator=torch.Generator().manual_seed(0))


def test_each_term_is_its_formula_times_its_weight():
    weights = {"charbonnier": 2, "fft": 0.1, "psnr": 1, "custom": 3, "perceptual": 0}
    terms = weighted_terms(weights, lambda output, target: output.max(), CPU)(OUTPUT, TARGET)
    spectrum = np.fft.rfft2(OUTPUT.numpy()) - np.fft.rfft2(TARGET.numpy())
    wanted = {
        "charbonnier": 2 * np.hypot((OUTPUT - TARGET).numpy(), 1e-3).mean(),
        "fft": 0.1 * np.abs([spectrum.real, spectrum.imag]).mean(),
        "psnr": -np.mean(
            [peak_signal_noise_ratio(*pair) for pair in zip(TARGET.numpy(), OUTPUT.numpy(), strict=True)]
        ),
        "custom": 3 * OUTPUT.max().item(),
    }
    assert {name: term.item() for name, term in terms.items()} == pytest.approx(wanted, rel=1e-5)


def test_the_perceptual_loss_compares_features_before_the_last_activation(monkeypatch):
    layers = vgg.make_layers(vgg.cfgs["E"])
    for layer in layers[:35]:
        if isinstance(layer, torch.nn.Conv2d):
            layer.weight.data *= 6**0.5  # keeps the signal from fading over 16 layers
    monkeypatch.setattr(
        VGG19_Weights, "get_state_dict", lambda *_, **__: layers.state_dict(prefix="features.")
    )
    output = OUTPUT.clone().requires_grad_()
    loss = weighted_terms({"perceptual": 1}, None, CPU)(output, TARGET)["perceptual"]
    mean, std = torch.tensor([[0.485, 0.456, 0.406], [0.229, 0.224, 0.225]]).view(2, 3, 1, 1)
    first, second = (layers[:-2]((image - mean) / std) for image in (OUTPUT, TARGET))
    assert loss.item() == pytest.approx((first - second).abs().mean().item(), rel=1e-4)
    assert torch.autograd.grad(loss, output)[0].any()


def test_weights_that_cannot_be_had_are_named(monkeypatch):
    def offline(*_, **__):
        raise URLError("no network")

    monkeypatch.setattr(VGG19_Weights, "get_state_dict", offline)
    with pytest.raises(ValueError, match="the loss perceptual cannot be used: its weights are not in"):
        weighted_terms({"perceptual": 1}, None, CPU)
