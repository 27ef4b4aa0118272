"""Find what moved in a photo, work out how, and restore it.

The functions here run the best default of each stage. Named methods live in the subpackages. Everything is
imported on first use, so that ``deblur-torch --help`` does not wait for PyTorch.
"""

import importlib
import importlib.util
import sys
from typing import TYPE_CHECKING, Any

from deblur_torch.aliases import MovedModules

if TYPE_CHECKING:
    from deblur_torch.deconvolution import deconvolve
    from deblur_torch.detection import estimate_blur_field, find_motion_blur
    from deblur_torch.enhancement import remove_impulses, sharpen
    from deblur_torch.estimation import estimate_kernel, estimate_motion
    from deblur_torch.io import read_image, read_kernel, read_mask, write_image
    from deblur_torch.metrics import blur_score
    from deblur_torch.pipelines import Region, Restoration, restore
    from deblur_torch.validity import find_valid_pixels

__version__ = "0.1.0"

__all__ = [
    "Region",
    "Restoration",
    "blur_score",
    "deconvolve",
    "estimate_blur_field",
    "estimate_kernel",
    "estimate_motion",
    "find_motion_blur",
    "find_valid_pixels",
    "read_image",
    "read_kernel",
    "read_mask",
    "remove_impulses",
    "restore",
    "sharpen",
    "write_image",
]

sys.meta_path.append(MovedModules())

_HOMES = {
    "Region": "pipelines",
    "Restoration": "pipelines",
    "blur_score": "metrics",
    "deconvolve": "deconvolution",
    "estimate_blur_field": "detection",
    "estimate_kernel": "estimation",
    "estimate_motion": "estimation",
    "find_motion_blur": "detection",
    "find_valid_pixels": "validity",
    "read_image": "io",
    "read_kernel": "io",
    "read_mask": "io",
    "remove_impulses": "enhancement",
    "restore": "pipelines",
    "sharpen": "enhancement",
    "write_image": "io",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    if name.isidentifier() and not name.startswith("_") and importlib.util.find_spec(f"{__name__}.{name}"):
        return importlib.import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
