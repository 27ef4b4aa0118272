"""Muon for convolutions, which shortens the training of small networks.

After Jordan et al., "Muon: an optimizer for hidden layers in neural networks". ``torch.optim.Muon`` gives
the same steps, but takes only two-dimensional parameters and always computes in bfloat16. On a CPU without
instructions for that, it more than doubles the time that a small U-Net trains.
"""

import math
from typing import Any

import torch
from torch import Tensor
from torch.optim.optimizer import ParamsT

_MOMENTUM = 0.95
_QUINTIC = (3.4445, -4.775, 2.0315)
_NARROWEST = 16
_ADAM_RMS = 0.2


def orthogonalise(matrix: Tensor) -> Tensor:
    """Bring every singular value near 1, by five Newton-Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalise(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    for _ in range(5):
        gram = matrix @ matrix.T
        matrix = _QUINTIC[0] * matrix + (_QUINTIC[1] * gram + _QUINTIC[2] * gram @ gram) @ matrix
    return matrix


class ConvolutionMuon(torch.optim.AdamW):
    """Orthogonalised momentum for hidden convolutions, scaled to Adam's step, and AdamW for the rest."""

    def __init__(self, parameters: ParamsT, lr: float, weight_decay: float, bfloat16: bool = False) -> None:
        super().__init__(parameters, lr, weight_decay=weight_decay)
        self._bfloat16 = bfloat16
        self._velocity: dict[Tensor, Tensor] = {}

    def _weights(self) -> list[Tensor]:
        return [weight for group in self.param_groups for weight in group["params"]]

    def state_dict(self) -> dict[str, Any]:
        """AdamW's state, and under ``velocity`` each convolution's momentum by its parameter's number."""
        weights = enumerate(self._weights())
        velocity = {number: self._velocity[weight] for number, weight in weights if weight in self._velocity}
        return {**super().state_dict(), "velocity": velocity}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        super().load_state_dict(state_dict)
        weights = self._weights()
        self._velocity = {
            weights[number]: velocity.to(weights[number], copy=True)
            for number, velocity in state_dict["velocity"].items()
        }

    @torch.no_grad()
    def step(self, closure: Any = None) -> Any:
        for group in self.param_groups:
            for weight in group["params"]:
                if weight.ndim < 4 or len(weight) < _NARROWEST or weight.grad is None:
                    continue
                gradient, weight.grad = weight.grad.flatten(1), None
                velocity = self._velocity.setdefault(weight, torch.zeros_like(gradient))
                ahead = gradient.lerp(velocity.lerp_(gradient, 1 - _MOMENTUM), _MOMENTUM)
                update = orthogonalise(ahead.bfloat16() if self._bfloat16 else ahead)
                weight.mul_(1 - group["lr"] * group["weight_decay"])
                weight.sub_(
                    update.reshape(weight.shape), alpha=group["lr"] * _ADAM_RMS * math.sqrt(max(update.shape))
                )
        return super().step(closure)
