"""Impulse removal and sharpening."""

from collections.abc import Callable

from torch import Tensor

from deblur_torch import filters
from deblur_torch.enhancement.detail import (
    sharpen_alternating_guided,
    sharpen_by_structure,
    sharpen_gradient_guided,
    sharpen_guided,
)
from deblur_torch.enhancement.impulses.default import estimate_impulse_rates, remove_impulses
from deblur_torch.enhancement.impulses.detectors import block_impulses, scan_impulses
from deblur_torch.enhancement.impulses.median_passes import (
    adaptive_two_pass_median,
    remove_by_blocks,
    remove_by_scan,
    two_pass_median,
)
from deblur_torch.enhancement.sharpening import sharpen
from deblur_torch.enhancement.softness import estimate_softness

IMPULSE_METHODS: dict[str, Callable[..., Tensor]] = {
    "default": remove_impulses,
    "scan": remove_by_scan,
    "block": remove_by_blocks,
    "tpmf": two_pass_median,
    "atpmf": adaptive_two_pass_median,
    "median": filters.median,
    "adaptive_median": filters.adaptive_median,
}
"""Every way to remove impulses, by name."""

SHARPEN_METHODS: dict[str, Callable[..., Tensor]] = {
    "default": sharpen,
    "structure": sharpen_by_structure,
    "unsharp": filters.unsharp_mask,
    "guided": sharpen_guided,
    "gradient_guided": sharpen_gradient_guided,
    "alternating_guided": sharpen_alternating_guided,
}
"""Every sharpener, by name. Each takes its strength as ``amount``."""

__all__ = [
    "IMPULSE_METHODS",
    "SHARPEN_METHODS",
    "adaptive_two_pass_median",
    "block_impulses",
    "estimate_impulse_rates",
    "estimate_softness",
    "remove_by_blocks",
    "remove_by_scan",
    "remove_impulses",
    "scan_impulses",
    "sharpen",
    "sharpen_alternating_guided",
    "sharpen_by_structure",
    "sharpen_gradient_guided",
    "sharpen_guided",
    "two_pass_median",
]
