"""The losses that ``losses={NAME: WEIGHT}`` can name. Each maps an output and a target to a scalar."""

from collections.abc import Callable, Mapping
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional as F
from torchvision.models import VGG19_Weights, vgg
from torchvision.transforms.functional import normalize

from deblur_torch.experiments.framework.measures import usable
from deblur_torch.experiments.names import choices_for
from deblur_torch.metrics import ssim

Criterion = Callable[[Tensor, Tensor], Tensor]

_CONV5_4 = 35


def charbonnier(output: Tensor, target: Tensor) -> Tensor:
    """``mean(sqrt((output - target)^2 + 0.001^2))``."""
    return ((output - target).square() + 1e-6).sqrt().mean()


def fft(output: Tensor, target: Tensor) -> Tensor:
    """The mean absolute difference of the real and imaginary parts of the unnormalised spectra."""
    return torch.view_as_real(torch.fft.rfft2((output - target).float())).abs().mean()


def negative_psnr(output: Tensor, target: Tensor) -> Tensor:
    """Minus the mean PSNR, so that each crop counts alike, however hard it is. It ends at 60 dB."""
    return 10 * ((output - target).square().mean((1, 2, 3)) + 1e-6).log10().mean()


class Perceptual(nn.Module):
    """The mean absolute difference of VGG-19's ``conv5_4`` features, with torchvision's ImageNet weights."""

    def __init__(self) -> None:
        super().__init__()
        state = VGG19_Weights.IMAGENET1K_V1.get_state_dict(progress=False)
        self.features = vgg.make_layers(vgg.cfgs["E"])[:_CONV5_4].requires_grad_(False)
        self.features.load_state_dict({key: state[f"features.{key}"] for key in self.features.state_dict()})

    def forward(self, output: Tensor, target: Tensor) -> Tensor:
        usual = VGG19_Weights.IMAGENET1K_V1.transforms()
        images = (normalize(image.expand(-1, 3, -1, -1), usual.mean, usual.std) for image in (output, target))
        return F.l1_loss(*map(self.features, images))


_NAMED: dict[str, Callable[[], Criterion]] = {
    "l1": nn.L1Loss,
    "mse": nn.MSELoss,
    "charbonnier": lambda: charbonnier,
    "psnr": lambda: negative_psnr,
    "fft": lambda: fft,
    "ssim": lambda: lambda output, target: 1 - ssim(output, target).mean(),
    "perceptual": Perceptual,
}


def weighted_terms(
    weights: Any, custom: Criterion, device: torch.device
) -> Callable[[Tensor, Tensor], dict[str, Tensor]]:
    """The weighted terms by name. ``custom`` is the key ``loss``, and the only term without weights."""
    builders = {**_NAMED, "custom": lambda: custom}
    if weights is not None and not (isinstance(weights, Mapping) and weights):
        raise ValueError(f"losses must give each name a weight, as in {{l1:1,fft:0.1}}; got {weights!r}")
    for name, weight in (weights or {}).items():
        if name not in builders:
            raise ValueError(f"there is no loss called {name!r}. {choices_for(name, builders)}")
        if type(weight) not in (int, float) or not weight >= 0:
            raise ValueError(f"the weight of the loss {name} must be a number from 0 up, got {weight!r}")
    if weights is None:
        terms = {"loss": (1, custom)}
    else:
        terms = {name: (w, usable(f"the loss {name}", builders[name])) for name, w in weights.items() if w}
    if not terms:
        raise ValueError("losses has no weight above 0")
    for _, criterion in terms.values():
        if isinstance(criterion, nn.Module):
            criterion.to(device)
    return lambda output, target: {
        name: w * criterion(output, target) for name, (w, criterion) in terms.items()
    }
