"""The time of a whole restoration, part by part, beside a published network's."""

import importlib.util
import itertools
import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from deblur_torch.experiments.timing import Clock, round_trip_seconds, seconds
from deblur_torch.io import read_image
from deblur_torch.model import Deblurrer
from deblur_torch.ops.devices import synchronize
from deblur_torch.pipelines import restore

log = logging.getLogger(__name__)


def _part_shares(image: Tensor, clock: Clock) -> dict[str, float]:
    """Each of the model's parts' percentage of one ``restore``."""
    model, spent = Deblurrer.pretrained(), defaultdict[str, float](float)

    def count(name: str, sign: int, *_: Any) -> None:
        synchronize(image.device)
        spent[name] += sign * clock()

    for name, part in {
        "analyser": model.analyser,
        **dict(model.candidates.items()),
        "judge": model.judge,
    }.items():
        part.register_forward_pre_hook(partial(count, name, -1))
        part.register_forward_hook(partial(count, name, 1))
    start = clock()
    restore(image, model=model)
    total = clock() - start
    return {f"{name} %": round(100 * time / total) for name, time in spent.items()}


def _nafnet(like: Tensor) -> nn.Module | None:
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
                shares = _part_shares(image, clock) if work is restore else {}  # also the warm-up
                each = seconds(partial(work, image), image.device, repeats, clock)
                trips = each / round_trip_seconds(image, clock=clock)
                yield {"name": f"{method}: {name}", "seconds": each, "round_trips": trips, **shares}


def time_batches(
    photo: Tensor, sizes: list[int], variants: list[str], repeats: int, clock: Clock
) -> Iterator[dict[str, Any]]:
    """Photos a second through ``Deblurrer.forward`` and NAFNet, for batches of one (1, 3, H, W) photo.

    A variant is ``plain``, or ``compiled`` and ``bfloat16`` alone or joined by a plus.
    """
    if unknown := {word for each in variants for word in each.split("+")} - {"plain", "compiled", "bfloat16"}:
        raise ValueError(
            f"unknown variant {min(unknown)!r}; choose plain, compiled, bfloat16 or compiled+bfloat16"
        )
    networks = {"Deblurrer": Deblurrer.pretrained().to(photo), "NAFNet": _nafnet(photo)}
    for (name, network), variant, size in itertools.product(networks.items(), variants, sizes):
        if network is not None:
            forward = torch.compile(network, dynamic=False) if "compiled" in variant else network
            work = partial(forward, photo.repeat(size, 1, 1, 1))
            with torch.autocast(photo.device.type, torch.bfloat16, "bfloat16" in variant):
                if "compiled" in variant or not photo.is_cpu:
                    work()  # compiles, and plans the device's transforms
                each = seconds(work, photo.device, repeats, clock)
            yield {"name": f"{name}, {variant}, batch of {size}", "photos_per_second": size / each}
