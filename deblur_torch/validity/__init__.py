"""Which pixels show the scene, and not a border, a caption or a time stamp."""

from deblur_torch.validity.default import find_valid_pixels

__all__ = ["find_valid_pixels"]
