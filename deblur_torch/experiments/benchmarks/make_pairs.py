"""Blurred and sharp pairs with real motion, from any folder of video frames."""

import logging
from pathlib import Path

import torch
from torch.nn import functional as F

from deblur_torch.degradation import BlurField, add_gaussian_noise
from deblur_torch.degradation.camera import quantise
from deblur_torch.experiments.datasets import Batch, Dataset, Sample
from deblur_torch.experiments.framework import Metrics, Outcome, Run, evaluate, means
from deblur_torch.experiments.names import safe_name
from deblur_torch.experiments.scenes.clips import Clip
from deblur_torch.io import write_image
from deblur_torch.pipelines.pictures import draw_field

log = logging.getLogger(__name__)

_LONGEST_EXPOSURE = 2.0
"""In frame intervals: from the previous frame to the next."""
_MASKED_STREAK = 4.0


def make_pairs(
    run: Run,
    data: Dataset,
    subset: str,
    still_camera: bool,
    length: float,
    instants: int,
    gamma: float,
    noise: float,
    border: int,
) -> Metrics:
    """Write ``real_motion/SUBSET/{blurred,sharp,mask}/NAME.png`` in the run's folder, as a data root."""
    if instants < 3 or instants % 2 == 0:
        raise ValueError(f"instants must be odd and at least 3, got {instants}")
    if min(length, gamma) <= 0 or min(noise, border) < 0:
        raise ValueError("length and gamma must be positive, and noise and border zero or more")
    folder = Path(run.folder, "real_motion", safe_name(subset))

    def prepare(sample: Sample, generator: torch.Generator) -> Sample:
        if 2 * border >= min(sample["sharp"].shape[-2:]):
            raise ValueError(f"a border of {border} pixels leaves nothing of the frame")
        clip = Clip.of(sample["previous"], sample["sharp"], sample["next"], still_camera)
        exposure = min(clip.exposure_for(length), _LONGEST_EXPOSURE)
        blurred = add_gaussian_noise(clip.expose(exposure, instants, gamma), noise, generator=generator)
        field = clip.field(exposure)
        tensors = {
            "blurred": quantise(blurred),
            "sharp": clip.frame,
            "streak": field.streak,
            "bend": field.bend,
        }
        inner = {role: F.pad(tensor, [-border] * 4) for role, tensor in tensors.items()}
        return Sample(sample.name, inner, {**sample.labels, "exposure": exposure})

    def process(batch: Batch) -> Outcome:
        field = BlurField.of(batch["streak"], batch["bend"])
        files = {
            "blurred": batch["blurred"],
            "sharp": batch["sharp"],
            "mask": (field.length > _MASKED_STREAK).float(),
        }
        moving = files["mask"].mean((1, 2, 3))
        for index, name in enumerate(batch.names):
            if not moving[index]:
                log.warning("%s is left out: nothing in it moves over %g pixels", name, _MASKED_STREAK)
                continue
            for role, images in files.items():
                write_image(
                    folder / role / f"{safe_name(name)}.png", images[index : index + 1], overwrite=True
                )
        return Outcome({"moving_share": moving}, files | {"field": draw_field(batch["sharp"], field)})

    rows = evaluate(run, data, process, prepare)
    log.info(
        "Measure with: deblur-torch run experiment=real_motion data_root=%s data.subset=%s",
        run.folder,
        folder.name,
    )
    return {"pairs": sum(row["moving_share"] > 0 for row in rows), **means(rows, "moving_share")}
