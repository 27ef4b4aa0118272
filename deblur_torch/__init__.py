"""Find the blur in a photo and undo it.

The functions here run the best default of each stage. Named methods live in the subpackages. Everything is
imported on first use, so that ``deblur-torch --help`` does not wait for PyTorch.
"""

import lazy_loader

__version__ = "0.1.0"

__all__ = [
    "Deblurrer",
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
    "restore_frames",
    "sharpen",
    "write_image",
]

# __init__.pyi says where each name lives, to the loader and to type checkers.
__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)
