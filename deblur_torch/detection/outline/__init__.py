"""The learned outline of a moving object."""

from deblur_torch.detection.outline.default import find_outline

__all__ = ["find_outline"]
