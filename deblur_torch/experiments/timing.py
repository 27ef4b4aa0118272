"""Time, in seconds and in FFT round trips."""

import time
from collections.abc import Callable

import torch
from torch import Tensor

from deblur_torch.ops.devices import synchronize
from deblur_torch.ops.fourier import fast_shape

Clock = Callable[[], float]


def seconds(
    work: Callable[[], object], device: torch.device, repeats: int = 3, clock: Clock = time.perf_counter
) -> float:
    """The least time of ``repeats`` calls, each waited for on ``device``. The first call is the warm-up."""

    def now() -> float:
        synchronize(device)
        return clock()

    times = []
    for _ in range(repeats):
        start = now()
        work()
        times.append(now() - start)
    return min(times)


def round_trip_seconds(image: Tensor, repeats: int = 15, clock: Clock = time.perf_counter) -> float:
    """The unit of speed: one ``rfft2`` and one ``irfft2`` of the image, padded to the next fast size."""
    shape = fast_shape(image.shape)
    padded = torch.nn.functional.pad(
        image.detach(), (0, shape[1] - image.shape[-1], 0, shape[0] - image.shape[-2])
    )
    padded = padded.contiguous()
    return seconds(lambda: torch.fft.irfft2(torch.fft.rfft2(padded), s=shape), image.device, repeats, clock)
