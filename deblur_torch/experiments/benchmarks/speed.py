"""Time and memory, beside other libraries."""

import logging
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from torch import Tensor

from deblur_torch import deconvolution, detection, estimation
from deblur_torch.degradation import add_gaussian_noise
from deblur_torch.experiments.benchmarks.kodak import protocol_kernel
from deblur_torch.experiments.benchmarks.peers import PEERS
from deblur_torch.experiments.benchmarks.restore_speed import time_batches, time_restore
from deblur_torch.experiments.datasets import Dataset
from deblur_torch.experiments.framework import Metrics, Run
from deblur_torch.experiments.memory import peak_bytes
from deblur_torch.experiments.timing import Clock, round_trip_seconds, seconds
from deblur_torch.metrics.fidelity import psnr
from deblur_torch.ops import convolve, pad, to_grey

log = logging.getLogger(__name__)

Row = dict[str, Any]
Restore = Callable[[Tensor, Tensor], Tensor]

_CLOCKS = {"wall": time.perf_counter, "process": time.process_time}


@dataclass(frozen=True)
class _Bench:
    run: Run
    photos: list[Tensor]
    kernel: Tensor
    noise: float
    repeats: int
    clock: Clock

    def blurred(self, sharp: Tensor) -> Tensor:
        blurred = convolve(sharp, self.kernel.cpu())
        return add_gaussian_noise(blurred, self.noise, generator=self.run.generator("noise")).to(
            self.run.device
        )

    def sized(self, height: int, width: int, index: int = 0) -> Tensor:
        """A blurred photo, cut or mirrored to this size."""
        photo = self.photos[index % len(self.photos)]
        return self.blurred(pad(photo, (0, width, 0, height), "symmetric")[..., :height, :width])

    def measure(self, name: str, work: Callable[[Tensor], object], image: Tensor) -> Row:
        """Round trips are those of one image of the batch, and the time is per image too."""
        call = partial(work, image)
        memory = peak_bytes(call)  # also the warm-up
        each = seconds(call, image.device, self.repeats, self.clock) / len(image)
        trips = each / round_trip_seconds(image[:1], clock=self.clock)
        return {"name": name, "seconds": each, "round_trips": trips, "peak_mib": memory / 2**20}

    def compare(self, name: str, restore: Restore) -> Row:
        """Timed on the first photo, and scored on all."""
        scores = [psnr(restore(self.blurred(photo), self.kernel).cpu(), photo) for photo in self.photos]
        row = self.measure(name, lambda image: restore(image, self.kernel), self.blurred(self.photos[0]))
        return row | {"psnr": torch.cat(scores).mean().item()}


def _methods(bench: _Bench, names: list[str]) -> Iterator[Row]:
    for name in names:
        yield bench.compare(name, deconvolution.METHODS[name])


def _peers(bench: _Bench) -> Iterator[Row]:
    """Each peer gets the setting that scores best against the truth of the first photo."""
    sharp = bench.photos[0]
    blurred = bench.blurred(sharp)
    for name, peer in PEERS.items():
        if not peer.installed:
            log.info('%s is left out; it comes with: pip install ".[peers]"', name)
            continue
        settings = peer.settings(max(bench.noise, 1e-4))
        scores = [psnr(peer.restore(blurred, bench.kernel, setting).cpu(), sharp) for setting in settings]
        best = settings[int(torch.cat(scores).argmax())]
        yield bench.compare(name, partial(peer.restore, setting=best)) | {"setting": best}


def _stages(bench: _Bench, side: int, kernel_size: int, batch: int, map_size: list[int]) -> Iterator[Row]:
    images = torch.cat([to_grey(bench.sized(side, side, index)) for index in range(batch)])
    estimate = partial(estimation.estimate_kernel, size=kernel_size)
    yield bench.measure("estimate_kernel", estimate, images[:1])
    yield bench.measure(f"estimate_kernel, batch of {batch}", estimate, images)
    yield bench.measure("blur_map", detection.blur_map, bench.sized(*map_size))


def _scaling(bench: _Bench, megapixels: list[float]) -> Iterator[Row]:
    for size in megapixels:
        height = round((size * 1e6 / 1.5) ** 0.5)
        image = bench.sized(height, round(1.5 * height))
        row = bench.measure(
            f"{size} megapixels", partial(deconvolution.deconvolve, kernel=bench.kernel), image
        )
        yield row | {"seconds_per_megapixel": row["seconds"] / size}


def _iterations(bench: _Bench, counts: list[int]) -> Iterator[Row]:
    terms = [deconvolution.Sparse(axes, 0.1 * bench.noise) for axes in "xy"]
    for count in counts:
        couplings = [2 * 256 ** (step / count) for step in range(count)]
        solve = partial(
            deconvolution.solve_half_quadratic, kernel=bench.kernel, terms=terms, couplings=couplings
        )
        yield bench.measure(f"{count} half-quadratic steps", solve, bench.blurred(bench.photos[0]))


def _compiled(bench: _Bench) -> Iterator[Row]:
    for compiled in (False, True):
        restore = partial(deconvolution.deconvolve_hyper_laplacian, compiled=compiled)
        yield bench.compare(f"hyper_laplacian, compiled={compiled}", restore)


def run_speed(
    run: Run,
    data: Dataset,
    sections: list[str],
    methods: list[str],
    photos: int,
    noise: float,
    kernel: str | None,
    data_root: str,
    stages: dict[str, Any],
    megapixels: list[float],
    iterations: list[int],
    repeats: int,
    clock: str,
    restored: dict[str, str],
    batches: dict[str, Any],
) -> Metrics:
    """One table for each of ``sections``. A time is the least of ``repeats``, after a warm-up."""
    tables: dict[str, Callable[[_Bench], Iterator[Row]]] = {
        "methods": partial(_methods, names=methods),
        "peers": _peers,
        "restore": lambda bench: time_restore(restored, bench.kernel, repeats, bench.clock),
        "batches": lambda bench: time_batches(
            bench.sized(batches["side"], batches["side"]),
            batches["sizes"],
            batches["variants"],
            repeats,
            bench.clock,
        ),
        "stages": partial(_stages, **stages),
        "scaling": partial(_scaling, megapixels=megapixels),
        "iterations": partial(_iterations, counts=iterations),
        "compiled": _compiled,
    }
    for kind, chosen, choices in (
        ("section", sections, tables),
        ("method", methods, deconvolution.METHODS),
        ("clock", [clock], _CLOCKS),
    ):
        if unknown := [name for name in chosen if name not in choices]:
            raise ValueError(f"unknown {kind} {unknown[0]!r}; choose from {', '.join(choices)}")
    sharp = [sample["sharp"] for sample in data.part(0, photos)]
    bench = _Bench(
        run, sharp, protocol_kernel(data_root, kernel).to(run.device), noise, repeats, _CLOCKS[clock]
    )
    log.info("On %s, with %d CPU threads", run.device, torch.get_num_threads())
    metrics: Metrics = {}
    with torch.no_grad():
        for section in sections:
            if rows := list(tables[section](bench)):
                run.table(section, rows)
            for row in rows:
                metrics |= {f"{key}/{row['name']}": row[key] for key in ("round_trips", "psnr") if key in row}
    return metrics
