"""Photos, kernels and masks in files.

A file that cannot be opened raises the system's ``OSError``. One with unusable contents raises a
``ValueError`` that starts with its path.
"""

from deblur_torch.io.atomic import atomic_path as atomic_path
from deblur_torch.io.atomic import check_writable as check_writable
from deblur_torch.io.atomic import write_atomically as write_atomically
from deblur_torch.io.formats import IMAGE_SUFFIXES as IMAGE_SUFFIXES
from deblur_torch.io.kernels import KernelWarning, read_kernel
from deblur_torch.io.masks import read_mask
from deblur_torch.io.photo import Metadata, Photo
from deblur_torch.io.reading import list_images, read_frames, read_image, read_photo
from deblur_torch.io.transform import transform_file
from deblur_torch.io.writing import write_image, write_photo

__all__ = [
    "KernelWarning",
    "Metadata",
    "Photo",
    "list_images",
    "read_frames",
    "read_image",
    "read_kernel",
    "read_mask",
    "read_photo",
    "transform_file",
    "write_image",
    "write_photo",
]
