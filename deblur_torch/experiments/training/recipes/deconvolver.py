"""The recipes of the default deconvolution, and of the network that reads its noise level."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from deblur_torch.deconvolution.learned import effective_noise, unrolled
from deblur_torch.deconvolution.learned.highlights import find_highlights, overexposure
from deblur_torch.deconvolution.learned.spectra import BlurSpectra
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.scenes.shots import Shot, random_shots
from deblur_torch.experiments.training.recipe import Item, Recipe, Show, joined
from deblur_torch.metrics.fidelity import psnr
from deblur_torch.ops import from_opponent, to_opponent, transfer_function

_VALIDATIONS = (("psnr", False, 0), ("flawed_psnr", False, 1), ("clipped_psnr", True, 0))
"""A figure's name, whether its shots are clipped, and the share that are flawed."""


class Deconvolver(Recipe):
    """Minimises each shot's root mean square error over its hardness, after the first step and the last.

    Shots are periodic, so all their pixels count; the border of a real photo is inferred without learning.
    ``shares`` says how many are ``grey``, ``clipped`` and ``flawed``.
    """

    def __init__(self, shares: dict[str, float], bfloat16: bool) -> None:
        self.solver, self.shares, self.bfloat16 = unrolled.UnrolledSolver(), shares, bfloat16
        self.networks = {unrolled.MODEL: self.solver}

    def pace(self, name: str) -> float:
        """The few numbers outside the networks learn faster than those, and the filter banks slower."""
        if name.endswith(("analysis", "synthesis")):
            return 0.25
        return 1 if "prior." in name or "block." in name else 2.5

    def accelerated_parts(self) -> list[nn.Module]:
        """None: the solver gives spectra, so ``losses`` switches autocast on itself."""
        return []

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        return [(scene.sharp,)]

    def _restored(self, shot: Shot, clipped: bool) -> tuple[list[Tensor], Tensor]:
        """The estimates of the fast and of the default preset, and how hard each shot is, as (B,)."""
        shape = shot.blurred.shape[2], shot.blurred.shape[3]
        blur = BlurSpectra.of(transfer_function(shot.kernel, shape), shot.noise, shape)
        highlights = (
            find_highlights(shot.blurred, overexposure(shot.blurred, blur), blur) if clipped else None
        )
        first, *_, last = self.solver(torch.fft.rfft2(to_opponent(shot.blurred)), blur, highlights)
        with torch.autocast(shot.blurred.device.type, enabled=False):
            estimates = [from_opponent(torch.fft.irfft2(spectrum)) for spectrum in (first, last)]
        if highlights is not None:
            estimates = [highlights.capped(estimate) for estimate in estimates]
        return estimates, (blur.precision.mean((1, 2, 3)) + 0.02).sqrt()

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        patches = torch.cat([augment.draw(rng).picture(patch) for (patch,) in items])
        grey, clipped = rng.chance(self.shares["grey"]), rng.chance(self.shares["clipped"])
        shot = random_shots(rng, patches.cpu(), grey=grey, clipped=clipped, flawed=self.shares["flawed"])
        misjudged = shot.noise * (0.04 + 0.12 * rng.normal(*shot.noise.shape)).exp()
        shot = shot._replace(noise=misjudged).to(patches.device)
        with torch.autocast(patches.device.type, torch.bfloat16, enabled=self.bfloat16):
            estimates, hardness = self._restored(shot, clipped)
        truth, scale = (shot.sharp.clamp(max=1), 8) if clipped else (shot.sharp, 20)
        fast, default = (
            scale * (((estimate - truth).square().mean((1, 2, 3)) + 1e-6).sqrt() / hardness).mean()
            for estimate in estimates
        )
        return {"fast": 0.2 * fast, "default": default}

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        (patches,), metrics = joined(items), dict[str, float]()
        for index, (name, clipped, flawed) in enumerate(_VALIDATIONS):
            shot = random_shots(RandomSource(name), patches.cpu(), grey=False, clipped=clipped, flawed=flawed)
            shot = shot.to(patches.device)
            fast, restored, truth = (
                each.clamp(0, 1) for each in (*self._restored(shot, clipped)[0], shot.sharp)
            )
            metrics |= {
                name: psnr(restored, truth).mean().item(),
                f"fast_{name}": psnr(fast, truth).mean().item(),
            }
            show(index, {"input": shot.blurred[:1], "restoration": restored[:1], "truth": truth[:1]})
        return metrics


class EffectiveNoise(Recipe):
    """Minimises the absolute error of the log deviation, from one shot of each scene."""

    def __init__(self) -> None:
        self.network = effective_noise.NoiseNetwork()
        self.networks = {effective_noise.MODEL: self.network}

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        shot = random_shots(rng, scene.sharp, grey=rng.chance(0.7), clipped=rng.chance(0.2), flawed=0.4)
        features = effective_noise.spectral_features(shot.blurred.unsqueeze(1), shot.kernel)
        return [(features, shot.noise.log().flatten(1))]

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        features, wanted = joined(items)
        return {"loss": nn.functional.smooth_l1_loss(self.network(features), wanted, beta=0.1)}

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        features, wanted = joined(items)
        return {"log_error": (self.network(features) - wanted).abs().mean().item()}
