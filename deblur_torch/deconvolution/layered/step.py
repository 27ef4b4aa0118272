"""One Gauss-Newton step of the layered solver.

The unknowns are stacked as channels: foreground and background, as encoded levels, and the outline.
Working on levels keeps noise and prior uniform over the picture, so that one Fourier-domain
preconditioner fits all of the foreground.
"""

from dataclasses import dataclass

import torch
from torch import Tensor

from deblur_torch.ops.colour import GAMMA, from_opponent, to_opponent
from deblur_torch.ops.conjugate_gradients import conjugate_gradients
from deblur_torch.ops.derivatives import derivative, derivative_adjoint, derivative_power
from deblur_torch.ops.fourier import fourier_filter, power
from deblur_torch.ops.pooling import block_mean

# Empirical settings; how they were chosen is not recorded.
_TOE = 0.15
"""The level under which the gamma curve is replaced by its tangent."""
_EXPONENT = 0.8
_FLAT = (0.02, 0.02, 0.1)
"""For each layer, the gradient magnitude under which its sparse prior turns quadratic."""
_PRECONDITIONED_DATA = 0.3
_PRECONDITIONED_OUTLINE = 0.1


@dataclass(frozen=True)
class LayerPriors:
    """The weights of ``unmix``'s priors, relative to a data term of unit variance."""

    foreground: float | Tensor = 12.0
    """Of ``|grad F|^0.8``."""
    background: float | Tensor = 8.0
    """Of ``|grad G|^0.8``."""
    outline: float | Tensor = 3.0
    """Of ``|grad alpha|^0.8``."""
    chroma: float | Tensor = 3.0
    """How much more a gradient of chroma costs than one of luma."""
    trust: float | Tensor = 0.25
    """Of the squared distance of the outline from the given one."""


def split_layers(unknowns: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    channels = unknowns.shape[1] // 2
    foreground, background, alpha = unknowns.split([channels, channels, 1], 1)
    return foreground, background, alpha


def _gamma_slope(levels: Tensor) -> Tensor:
    """Linear light per level."""
    return GAMMA * levels.clamp_min(_TOE).pow(GAMMA - 1)


def light_of(levels: Tensor) -> Tensor:
    """The gamma curve, continued by its tangent in the shadows and past black.

    On the bare curve a step from black overshoots, and one that is cut off at black leaves ripples.
    """
    upper = levels.clamp_min(_TOE)
    return upper.pow(GAMMA) + (levels - upper) * (GAMMA * _TOE ** (GAMMA - 1))


def levels_of(light: Tensor) -> Tensor:
    """The inverse of ``light_of``."""
    upper = light.clamp_min(_TOE**GAMMA)
    return upper.pow(1 / GAMMA) + (light - upper) / (GAMMA * _TOE ** (GAMMA - 1))


class LayeredProblem:
    """What stays fixed between steps, on a padded canvas."""

    def __init__(
        self,
        photo: Tensor,
        seen: Tensor,
        transfer: Tensor,
        alpha: Tensor,
        anchor: Tensor,
        variance: Tensor,
        priors: LayerPriors,
    ) -> None:
        self.photo, self.transfer, self.variance, self.priors = photo, transfer, variance, priors
        self.adjoint = transfer.conj().resolve_conj()
        self.seen, self.alpha, self.anchor = seen, alpha, anchor
        channels = photo.shape[1]
        is_chroma = torch.arange(channels, dtype=photo.dtype, device=photo.device).clamp(max=1).view(-1, 1, 1)
        self.cost_by_band = 1 + (priors.chroma - 1) * is_chroma
        identity = torch.eye(channels, dtype=photo.dtype, device=photo.device).view(1, channels, channels, 1)
        colour = from_opponent(self.cost_by_band * to_opponent(identity)).view(channels, channels)
        self._metric = torch.block_diag(colour, colour, photo.new_ones(1, 1))
        self.roughness = derivative_power("x", photo.shape, photo) + derivative_power("y", photo.shape, photo)

    def halved(self) -> "LayeredProblem":
        """The same problem at half the size. The canvas's sides must be even."""
        photo, seen, alpha, freedom = (
            block_mean(planes, 2) for planes in (self.photo, self.seen, self.alpha, 1 / self.anchor)
        )
        height, width = photo.shape[-2:]
        rows = torch.cat(
            [self.transfer[..., : (height + 1) // 2, :], self.transfer[..., height + (height + 1) // 2 :, :]],
            2,
        )
        transfer = rows[..., : width // 2 + 1]
        return LayeredProblem(photo, seen / 2, transfer, alpha, 1 / freedom, self.variance, self.priors)

    def blur(self, values: Tensor) -> Tensor:
        return fourier_filter(values, self.transfer)

    def weigh_colours(self, unknowns: Tensor) -> Tensor:
        return (self._metric @ unknowns.flatten(2)).view(unknowns.shape)

    def expose(self, unknowns: Tensor) -> tuple[Tensor, Tensor]:
        """The photo that these layers would give, and the foreground's coverage of each pixel."""
        foreground, background, alpha = split_layers(unknowns)
        coverage = self.blur(alpha).clamp(0, 1)
        return levels_of(
            self.blur(alpha * light_of(foreground)) + (1 - coverage) * light_of(background)
        ), coverage

    def stiffness(self, unknowns: Tensor, softness: float) -> list[Tensor]:
        """For each layer, the quadratic weights (B, 1, H, W) that touch its sparse prior at this point."""
        gradients = [derivative(unknowns, axis) for axis in "xy"]
        energy = torch.add(*(gradient * self.weigh_colours(gradient) for gradient in gradients))
        weights = (self.priors.foreground, self.priors.background, self.priors.outline)
        return [
            weight * (layer.sum(1, keepdim=True) + (flat * softness) ** 2).pow(_EXPONENT / 2 - 1)
            for weight, layer, flat in zip(weights, split_layers(energy), _FLAT, strict=True)
        ]


class LayeredStep:
    """The normal equations at one point, for a data term with per-pixel ``precision``."""

    def __init__(
        self,
        problem: LayeredProblem,
        unknowns: Tensor,
        exposure: tuple[Tensor, Tensor],
        precision: Tensor,
        softness: float,
    ) -> None:
        model, coverage = exposure
        foreground, background, alpha = split_layers(unknowns)
        self._problem, self._channels = problem, foreground.shape[1]
        self._front_light, self._back_light = light_of(foreground), light_of(background)
        self._front_slope, self._back_slope = (
            alpha * _gamma_slope(foreground),
            (1 - coverage) * _gamma_slope(background),
        )
        levels_per_light = 1 / _gamma_slope((model + problem.photo) / 2)
        self._precision = precision * levels_per_light.square()
        front, back, outline = problem.stiffness(unknowns, softness)
        self._stiffness = torch.cat([front.expand_as(foreground), back.expand_as(background), outline], 1)

        misfit = precision * levels_per_light * (problem.photo - model)
        self._descent = self._apply_adjoint(misfit, problem.alpha - alpha) - self._smooth(unknowns)

        typical = (front * alpha).sum((2, 3), keepdim=True) / (alpha.sum((2, 3), keepdim=True) + 1e-6)
        data = _PRECONDITIONED_DATA * power(problem.transfer) / problem.variance
        self._front_inverse = 1 / (data + (typical + 1) * problem.cost_by_band * (problem.roughness + 0.01))
        self._back_inverse = 1 / (
            self._precision * self._back_slope.square() + 4 * back * problem.cost_by_band.mean()
        )
        contrast = (self._precision * (self._front_light - self._back_light).square()).sum(1, keepdim=True)
        contrast = fourier_filter(contrast, problem.adjoint).clamp_min(0)
        self._outline_inverse = 1 / (problem.anchor + 4 * outline + _PRECONDITIONED_OUTLINE * contrast)

    def _smooth(self, change: Tensor) -> Tensor:
        flows = [derivative_adjoint(self._stiffness * derivative(change, axis), axis) for axis in "xy"]
        return self._problem.weigh_colours(flows[0] + flows[1])

    def _apply_adjoint(self, error: Tensor, outline_error: Tensor) -> Tensor:
        """The adjoint of the linearised exposure, plus the term that ties the outline to the given one."""
        both = torch.cat([error, (self._back_light * error).sum(1, keepdim=True)], 1)
        front, hidden = fourier_filter(both, self._problem.adjoint).split([self._channels, 1], 1)
        outline = (
            (self._front_light * front).sum(1, keepdim=True) - hidden + self._problem.anchor * outline_error
        )
        return torch.cat([self._front_slope * front, self._back_slope * error, outline], 1)

    def _normal(self, change: Tensor) -> Tensor:
        front, back, outline = split_layers(change)
        both = torch.cat([(self._front_slope * front).addcmul(self._front_light, outline), outline], 1)
        light, cover = self._problem.blur(both).split([self._channels, 1], 1)
        light = light.addcmul(self._back_light, cover, value=-1).addcmul(self._back_slope, back)
        return self._apply_adjoint(self._precision * light, outline) + self._smooth(change)

    def _precondition(self, residual: Tensor) -> Tensor:
        front, back, outline = split_layers(residual)
        front = from_opponent(fourier_filter(to_opponent(front), self._front_inverse))
        return torch.cat([front, self._back_inverse * back, self._outline_inverse * outline], 1)

    def solve(self, steps: int) -> Tensor:
        """The change of the unknowns."""
        return conjugate_gradients(self._normal, self._precondition, self._descent, steps, (1, 2, 3))
