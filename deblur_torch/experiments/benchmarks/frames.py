"""What frames gain from each other, over the same frames restored alone."""

from collections.abc import Callable

import torch
from torch import Tensor

from deblur_torch.experiments.datasets import Batch, Dataset
from deblur_torch.experiments.framework import Metrics, Outcome, Run, column, evaluate, means
from deblur_torch.metrics.fidelity import psnr
from deblur_torch.model.frames.alignment import warped
from deblur_torch.model.frames.flow import inside
from deblur_torch.pipelines.result import Restoration

Method = Callable[[Tensor], Restoration | Tensor]


def flicker(frames: Tensor, flow: Tensor) -> float:
    """The RMS difference of each of (T, C, H, W) frames and the next, warped back by ``flow``."""
    seen = (inside(flow) > 0.99).expand_as(frames[1:])
    return float((warped(frames[1:], flow) - frames[:-1])[seen].square().mean().sqrt())


def run_frames(run: Run, data: Dataset, frames: Method, pipeline: Method) -> Metrics:
    """Gains in PSNR over whole frames, with no alignment; flicker if the data has flow; and relative time."""

    def timed(method: Method, blurred: Tensor) -> tuple[Tensor, float]:
        start, result = run.clock(), method(blurred)
        return (result if isinstance(result, Tensor) else result.image).clamp(0, 1), run.clock() - start

    def measure(
        blurred: Tensor, sharp: Tensor, flow: Tensor | None
    ) -> tuple[dict[str, float], dict[str, Tensor]]:
        (alone, photo_seconds), (restored, seconds) = timed(pipeline, blurred), timed(frames, blurred)
        gains = psnr(restored, sharp) - psnr(alone, sharp)
        values = {
            "input_psnr": psnr(blurred, sharp).mean().item(),
            "alone_psnr": psnr(alone, sharp).mean().item(),
            "psnr": psnr(restored, sharp).mean().item(),
            "gain": gains.mean().item(),
            "worst_gain": gains.amin().item(),
            "relative_time": seconds / photo_seconds,
        }
        if flow is not None:
            versions = {"flicker": restored, "alone_flicker": alone, "truth_flicker": sharp}
            unit = max(flicker(blurred, flow), 1e-9)
            values |= {key: flicker(version, flow) / unit for key, version in versions.items()}
        pictures = {"input": blurred, "alone": alone, "restoration": restored, "truth": sharp}
        return values, {role: picture[len(picture) // 2] for role, picture in pictures.items()}

    def process(batch: Batch) -> Outcome:
        if batch["blurred"].ndim != 5:
            raise ValueError("this experiment needs runs of frames, such as data=hand_held, and not photos")
        flows = batch["flow"] if "flow" in batch else [None] * len(batch)
        values, pictures = zip(*map(measure, batch["blurred"], batch["sharp"], flows), strict=True)
        return Outcome(
            {key: [each[key] for each in values] for key in values[0]},
            {role: torch.stack([each[role] for each in pictures]) for role in pictures[0]},
        )

    rows = evaluate(run, data, process)
    keys = ("gain", "input_psnr", "alone_psnr", "psnr", "flicker", "alone_flicker", "truth_flicker")
    return means(rows, *keys, "relative_time") | {"worst_gain": column(rows, "worst_gain").min().item()}
