"""The time of a whole restoration, stage by stage, beside a published network's."""

import importlib.util
import logging
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from torch import Tensor

from deblur_torch.deconvolution import deconvolve_field
from deblur_torch.detection import estimate_blur_field, find_motion_blur
from deblur_torch.experiments.timing import Clock, round_trip_seconds, seconds
from deblur_torch.io import read_image
from deblur_torch.ops.devices import synchronize
from deblur_torch.pipelines import ObjectStages, judge_candidates, restore, restore_automatic, restore_camera
from deblur_torch.validity import find_valid_pixels

log = logging.getLogger(__name__)


def _stage_shares(image: Tensor, clock: Clock) -> dict[str, float]:
    """Each stage's percentage of one run of the default pipeline."""
    spent: dict[str, float] = defaultdict(float)

    def timed(name: str, stage: Any) -> Callable[..., Any]:
        def call(*arguments: Any, **keywords: Any) -> Any:
            synchronize(image.device)
            start, result = clock(), stage(*arguments, **keywords)
            synchronize(image.device)
            spent[name] += clock() - start
            return result

        return call

    plain = ObjectStages()
    steps = ("motion", "kernel_estimator", "outliner", "unmixer")
    wrapped: dict[str, Any] = {step: timed("objects", getattr(plain, step)) for step in steps}
    start = clock()
    restore_automatic(
        image,
        valid=timed("valid", find_valid_pixels)(image),
        detector=timed("detector", find_motion_blur),
        field_estimator=timed("field", estimate_blur_field),
        stages=replace(plain, **wrapped),
        camera=timed("frame", restore_camera),
        field_solver=timed("solver", deconvolve_field),
        judge=timed("judge", judge_candidates),
    )
    total = clock() - start
    return {f"{name} %": round(100 * time / total) for name, time in spent.items()}


def _nafnet(like: Tensor) -> Callable[[Tensor], Tensor] | None:
    """With random weights, in the shape of the authors' GoPro model of width 32."""
    if importlib.util.find_spec("spandrel") is None:
        log.info('NAFNet is left out; it comes with: pip install ".[networks]"')
        return None
    from spandrel.architectures.NAFNet import NAFNet

    return (
        NAFNet(width=32, middle_blk_num=1, enc_blk_nums=[1, 1, 1, 28], dec_blk_nums=[1, 1, 1, 1])
        .to(like)
        .eval()
    )


def time_restore(
    photos: Mapping[str, str], like: Tensor, repeats: int, clock: Clock
) -> Iterator[dict[str, Any]]:
    """Rows for the default, the fast preset and NAFNet on each named photo file."""
    nafnet = _nafnet(like)
    for name, path in photos.items():
        image = read_image(Path(path).expanduser()).to(like).expand(-1, 3, -1, -1).contiguous()
        methods: dict[str, Any] = {
            "restore": restore,
            "restore, fast": partial(restore, preset="fast"),
            "NAFNet": nafnet,
        }
        for method, work in methods.items():
            if work is not None:
                shares = _stage_shares(image, clock) if work is restore else {}  # also the warm-up
                each = seconds(partial(work, image), image.device, repeats, clock)
                trips = each / round_trip_seconds(image, clock=clock)
                yield {"name": f"{method}: {name}", "seconds": each, "round_trips": trips, **shares}
