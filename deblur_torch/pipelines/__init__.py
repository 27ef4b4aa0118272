"""Whole restorations: the model with modes and hints, a known kernel, the thesis's pipeline, and networks."""

from deblur_torch.pipelines.automatic import restore_automatic, restore_fast, undo_blur_field
from deblur_torch.pipelines.camera import restore_camera
from deblur_torch.pipelines.default import restore, restore_photo
from deblur_torch.pipelines.frames.default import restore_frames
from deblur_torch.pipelines.network import as_pipeline, load_pipeline, restore_network
from deblur_torch.pipelines.result import Region, Restoration
from deblur_torch.pipelines.thesis import restore_thesis

__all__ = [
    "Region",
    "Restoration",
    "as_pipeline",
    "load_pipeline",
    "restore",
    "restore_automatic",
    "restore_camera",
    "restore_fast",
    "restore_frames",
    "restore_network",
    "restore_photo",
    "restore_thesis",
    "undo_blur_field",
]
