"""Whether a scanner reads blurred barcodes after a pipeline, where it does after their true kernel."""

from collections.abc import Callable
from functools import partial
from types import ModuleType

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.kernels import disk_kernel, motion_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.datasets import Batch, Dataset, Entry
from deblur_torch.experiments.framework import Metrics, Outcome, Run, evaluate, means, timed
from deblur_torch.ops import convolve, resize, to_encoded, to_grey, to_linear
from deblur_torch.pipelines import Restoration, restore_camera

_MODULES = (2.6, 4.0)
"""The width of the narrowest bar, in pixels. The blurs are drawn relative to it."""


def _scanner() -> ModuleType:
    try:
        import zxingcpp
    except ImportError as error:
        raise ImportError('barcodes are made and read by zxing-cpp: pip install ".[barcodes]"') from error
    return zxingcpp


def _read(image: Tensor) -> list[str]:
    levels = (to_grey(image)[0, 0].clamp(0, 1) * 255).round().byte().cpu().numpy()
    return [code.text for code in _scanner().read_barcodes(levels)]


def _case(seed: int, number: int, noise: float) -> dict[str, Tensor]:
    """An EAN-13 code. Even numbers are out of focus, and every second pair is mixed in linear light."""
    rng, scanner = RandomSource(f"{seed}-{number}"), _scanner()
    code = scanner.create_barcode("".join(rng.choices("123456789", k=12)), scanner.BarcodeFormat.EAN13)
    row = torch.from_numpy(np.array(scanner.write_barcode_to_image(code))[10]).view(1, 1, 1, -1) / 255
    module, gamma = rng.uniform(*_MODULES), (1, 2.2)[number // 2 % 2]
    row = resize(row.repeat_interleave(8, 3), (1, round(module * row.shape[-1])))
    bars = F.pad(row.expand(1, 3, rng.randint(90, 170), -1), [24, 24, 40, 40], value=1)
    ink, paper = rng.uniform(0.03, 0.15), rng.uniform(0.75, 0.97)
    sharp = ink + (paper - ink) * bars
    kernel = disk_kernel(module * rng.uniform(1.2, 1.8))
    kernel = motion_kernel(module * rng.uniform(3, 5), rng.gauss(0, 12)) if number % 2 else kernel
    blurred = to_encoded(convolve(to_linear(sharp, gamma), kernel), gamma) + noise * rng.normal(*sharp.shape)
    return {"blurred": quantise(blurred), "sharp": sharp, "kernel": kernel}


def run_barcodes(run: Run, pipeline: Callable[..., Restoration], count: int, noise: float) -> Metrics:
    """``share`` is the part that is read of the codes that the true kernel makes readable.

    A code counts as read only if its digits are right.
    """
    _scanner()

    def process(batch: Batch) -> Outcome:
        blurred, digits = batch["blurred"], _read(batch["sharp"])
        result, timing = timed(run, lambda given: pipeline(given["blurred"]), batch)
        known = restore_camera(blurred, None, batch["kernel"]).image
        pictures = {"input": blurred, "restoration": result.image, "true_kernel": known}
        return Outcome(
            {f"read/{name}": [float(_read(one) == digits)] for name, one in pictures.items()},
            pictures,
            timing,
        )

    cases = [Entry(f"{number:02}", partial(_case, run.seed, number, noise)) for number in range(count)]
    rows = evaluate(run, Dataset(cases), process)
    readable = [row["read/restoration"] for row in rows if row["read/true_kernel"]]
    shares = means(rows, "read/input", "read/restoration", "read/true_kernel")
    return {"share": sum(readable) / max(len(readable), 1)} | shares
