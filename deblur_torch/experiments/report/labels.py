"""Metrics as a paper prints them."""

import re
from collections.abc import Iterable

from deblur_torch.experiments.report.statistics import OPTIONS_SUFFIX

_COSTS = {
    "seconds": ("Time (s)", 1),
    "parameters": ("Params (M)", 1e6),
    "macs": ("MACs (G)", 1e9),
    "peak_memory": ("Memory (MB)", 1e6),
}
_ACRONYMS = (
    "psnr",
    "ssim",
    "gmsd",
    "lpips",
    "brisque",
    "cpbd",
    "mae",
    "mse",
    "srcc",
    "plcc",
    "krcc",
    "matlab",
)
_SPELLINGS = {word: word.upper() for word in _ACRONYMS} | {"iou": "IoU"}


def label_of(metric: str) -> str:
    """A column's heading.

    >>> [label_of(key) for key in ("region_psnr", "ms_ssim_y_border4", "macs", "gain/noise=0.01")]
    ['Region PSNR', 'MS-SSIM (Y, border 4)', 'MACs (G)', 'Gain (noise=0.01)']
    """
    if metric in _COSTS:
        return _COSTS[metric][0]
    whole, _, condition = metric.partition("/")
    name, luma, border, align = (
        part or "" for part in re.findall(f"^(.+?){OPTIONS_SUFFIX}$", whole or "?")[0]
    )
    text = " ".join(_SPELLINGS.get(word, word) for word in name.split("_")).replace("ms SSIM", "MS-SSIM")
    notes = ", ".join(
        filter(None, (luma[1:].upper(), border.replace("_border", "border "), align[1:], condition))
    )
    return f"{text[:1].upper()}{text[1:]}" + (f" ({notes})" if notes else "")


def unit_of(metric: str) -> float:
    """What a value is divided by to be in the heading's unit."""
    return _COSTS[metric][1] if metric in _COSTS else 1


def decimals_for(metric: str, values: Iterable[float]) -> int:
    """One number of decimals for a column, whose values are in the heading's unit."""
    sizes = [abs(value) for value in values if value] or [1]
    if re.search("psnr|gain", metric):
        return 2
    if metric in _COSTS:
        return next((count for count in range(6) if min(sizes) * 10**count >= 10), 6)
    if all(float(size).is_integer() for size in sizes) and max(sizes) > 1:
        return 0
    return 2 if max(sizes) >= 10 else 3 if max(sizes) > 1 else 4
