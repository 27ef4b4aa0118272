"""Operators as parts of a module: a learned operator gets networks of its own, which can be trained."""

from collections.abc import Callable
from functools import partial
from typing import Any

from torch import nn

from deblur_torch.deconvolution import deconvolve, deconvolve_field, refocus
from deblur_torch.deconvolution.depth.network import RefocusNet
from deblur_torch.deconvolution.field.network import FieldSolver
from deblur_torch.deconvolution.learned.effective_noise import NoiseNetwork, estimate_effective_noise
from deblur_torch.deconvolution.learned.unrolled import UnrolledSolver
from deblur_torch.detection import estimate_blur_field
from deblur_torch.detection.field.network import BlurFieldNet
from deblur_torch.detection.outline.default import find_outline
from deblur_torch.detection.outline.network import OutlineNet
from deblur_torch.validity import find_valid_pixels
from deblur_torch.validity.overlays import OverlayNet
from deblur_torch.weights.networks import new_network

_NETWORKS: dict[Callable[..., Any], dict[str, tuple[type[nn.Module], str]]] = {
    deconvolve: {
        "weights": (UnrolledSolver, "deconvolver"),
        "noise_weights": (NoiseNetwork, "effective_noise"),
    },
    deconvolve_field: {"weights": (FieldSolver, "field_solver")},
    estimate_blur_field: {"weights": (BlurFieldNet, "field_estimator")},
    estimate_effective_noise: {"weights": (NoiseNetwork, "effective_noise")},
    find_outline: {"weights": (OutlineNet, "outline")},
    find_valid_pixels: {"weights": (OverlayNet, "overlays")},
    refocus: {"weights": (RefocusNet, "refocus")},
}
"""For each learned operator, the keywords that take its weights, with their networks and shipped files."""


class LearnedOperator(nn.Module):
    """An operator that runs with this module's networks."""

    def __init__(self, operator: Callable[..., Any], settings: dict[str, Any]) -> None:
        super().__init__()
        networks = _NETWORKS[operator]
        self.networks = nn.ModuleDict(
            {key: new_network(*network, settings.get(key)) for key, network in networks.items()}
        )
        self.operator = operator
        self.settings = {key: value for key, value in settings.items() if key not in networks}

    def forward(self, *arguments: Any, **options: Any) -> Any:
        return self.operator(*arguments, **{**self.settings, **dict(self.networks.items()), **options})


def trainable(stage: Callable[..., Any]) -> Callable[..., Any]:
    """A learned operator of this package, or a ``partial`` of one, as a module. Any other stage as it is."""
    operator, settings = (stage.func, stage.keywords) if isinstance(stage, partial) else (stage, {})
    return LearnedOperator(operator, settings) if operator in _NETWORKS else stage
