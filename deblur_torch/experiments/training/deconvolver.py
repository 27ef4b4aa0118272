"""Train the default deconvolution end to end, and the network that reads its noise level."""

from functools import partial

import torch
from torch import Tensor

from deblur_torch.deconvolution.learned import effective_noise, unrolled
from deblur_torch.deconvolution.learned.highlights import find_highlights, overexposure
from deblur_torch.deconvolution.learned.spectra import BlurSpectra
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.framework import Metrics, Run, Schedule, fit
from deblur_torch.experiments.training.blurs import Shot, at_scales, random_shots
from deblur_torch.experiments.training.muon import ConvolutionMuon
from deblur_torch.experiments.training.trainer import load_into, save_halved
from deblur_torch.metrics.fidelity import psnr
from deblur_torch.ops import from_opponent, to_opponent, transfer_function

_VALIDATION_SHARE = 20
_FILTER_BANKS = ("analysis", "synthesis")


def _split_photos(data: Dataset) -> tuple[list[Tensor], list[Tensor]]:
    """Photos to train on, and every twentieth photo held out."""
    photos = [sample["sharp"] for sample in data]
    if len(photos) < 2:
        raise ValueError("training needs at least two photos, since one is held out")
    held_out = photos[::_VALIDATION_SHARE]
    del photos[::_VALIDATION_SHARE]
    return at_scales(photos), at_scales(held_out)


def _restore(solver: unrolled.UnrolledSolver, shot: Shot, clipped: bool) -> tuple[list[Tensor], Tensor]:
    """The estimates of the fast and of the default preset, and how hard each shot is, as (B,)."""
    shape = shot.blurred.shape[2], shot.blurred.shape[3]
    blur = BlurSpectra.of(transfer_function(shot.kernel, shape), shot.noise, shape)
    highlights = find_highlights(shot.blurred, overexposure(shot.blurred, blur), blur) if clipped else None
    first, *_, last = solver(torch.fft.rfft2(to_opponent(shot.blurred)), blur, highlights)
    with torch.autocast(shot.blurred.device.type, enabled=False):
        estimates = [from_opponent(torch.fft.irfft2(spectrum)) for spectrum in (first, last)]
    if highlights is not None:
        estimates = [highlights.capped(estimate) for estimate in estimates]
    return estimates, (blur.precision.mean((1, 2, 3)) + 0.02).sqrt()


def _optimiser(solver: unrolled.UnrolledSolver, schedule: Schedule) -> ConvolutionMuon:
    """The few numbers outside the networks learn faster than those, and the filter banks slower."""
    groups: dict[float, list[Tensor]] = {}
    for name, parameter in solver.named_parameters():
        pace = 0.25 if name.endswith(_FILTER_BANKS) else 1 if "prior." in name or "block." in name else 2.5
        groups.setdefault(pace * schedule.learning_rate, []).append(parameter)
    paced = [{"params": parameters, "lr": rate} for rate, parameters in groups.items()]
    return ConvolutionMuon(paced, schedule.learning_rate, schedule.weight_decay)  # type: ignore[arg-type]


def train_deconvolver(
    run: Run,
    data: Dataset,
    schedule: Schedule,
    side: int,
    shots_per_step: int,
    validation_shots: int,
    shares: dict[str, float],
    bfloat16: bool,
    start_from: str | None,
) -> Metrics:
    """Minimise each shot's root mean square error over its hardness, after the first step and the last.

    Shots are periodic, so all their pixels count; the border of a real photo is inferred without learning.
    ``shares`` says how many are ``grey``, ``clipped`` and ``flawed``.
    """
    photos, held_out = _split_photos(data)
    solver = unrolled.UnrolledSolver().to(run.device)
    if start_from is not None:
        load_into(solver, unrolled.MODEL, start_from)

    def loss(generator: torch.Generator) -> dict[str, Tensor]:
        rng = RandomSource(generator.initial_seed())
        grey, clipped = rng.chance(shares["grey"]), rng.chance(shares["clipped"])
        shot = random_shots(
            rng, photos, shots_per_step, side, grey=grey, clipped=clipped, flawed=shares["flawed"]
        )
        shot = shot._replace(noise=shot.noise * (0.04 + 0.12 * rng.normal(*shot.noise.shape)).exp()).to(
            run.device
        )
        with torch.autocast(run.device.type, torch.bfloat16, enabled=bfloat16):
            estimates, hardness = _restore(solver, shot, clipped)

        def error(estimate: Tensor) -> Tensor:
            difference = estimate - (shot.sharp.clamp(max=1) if clipped else shot.sharp)
            return ((difference.square().mean((1, 2, 3)) + 1e-6).sqrt() / hardness).mean() * (
                8 if clipped else 20
            )

        return {"fast": 0.2 * error(estimates[0]), "default": error(estimates[1])}

    cases = {
        name: random_shots(
            RandomSource(name),
            held_out,
            validation_shots,
            2 * side,
            grey=False,
            clipped=clipped,
            flawed=flawed,
        )
        for name, clipped, flawed in (
            ("psnr", False, 0),
            ("flawed_psnr", False, 1),
            ("clipped_psnr", True, 0),
        )
    }

    def validate(step: int) -> Metrics:
        metrics: Metrics = {}
        for name, shot in cases.items():
            shot = shot.to(run.device)
            fast, restored = (
                estimate.clamp(0, 1) for estimate in _restore(solver, shot, name == "clipped_psnr")[0]
            )
            truth = shot.sharp.clamp(0, 1)
            metrics |= {
                name: psnr(restored, truth).mean().item(),
                f"fast_{name}": psnr(fast, truth).mean().item(),
            }
            run.board.images(
                name, {"input": shot.blurred[:1], "restoration": restored[:1], "truth": truth[:1]}, step
            )
        return metrics

    export = partial(save_halved, run.folder, {unrolled.MODEL: solver})
    return fit(
        run, solver, loss, validate, schedule, optimiser=_optimiser(solver, schedule), on_checkpoint=export
    )


def _measured_shots(
    rng: RandomSource, photos: list[Tensor], count: int, sides: list[int]
) -> tuple[Tensor, Tensor]:
    """The spectral features and the log effective noise of about ``count`` shots."""
    features, targets = [], []
    for _ in range(-(-count // 4)):
        grey, clipped = rng.chance(0.7), rng.chance(0.2)
        shot = random_shots(rng, photos, 4, rng.choice(sides), grey=grey, clipped=clipped, flawed=0.4)
        features.append(effective_noise.spectral_features(shot.blurred.unsqueeze(1), shot.kernel))
        targets.append(shot.noise.log().flatten(1))
    return torch.cat(features), torch.cat(targets)


def train_effective_noise(
    run: Run, data: Dataset, schedule: Schedule, shots: int, sides: list[int]
) -> Metrics:
    """Minimise the absolute error of the log deviation, over a fixed pool of ``shots``."""
    photos, held_out = _split_photos(data)
    features, targets = (
        part.to(run.device) for part in _measured_shots(RandomSource(run.seed), photos, shots, sides)
    )
    unseen, truth = (
        part.to(run.device)
        for part in _measured_shots(RandomSource("held out"), held_out, shots // 25 + 1, sides)
    )
    network = effective_noise.NoiseNetwork()

    def loss(generator: torch.Generator) -> Tensor:
        chosen = torch.randint(len(features), (256,), generator=generator).to(run.device)
        return torch.nn.functional.smooth_l1_loss(network(features[chosen]), targets[chosen], beta=0.1)

    def validate(step: int) -> Metrics:
        return {"log_error": (network(unseen) - truth).abs().mean().item()}

    export = partial(save_halved, run.folder, {effective_noise.MODEL: network})
    return fit(run, network, loss, validate, schedule, on_checkpoint=export)
