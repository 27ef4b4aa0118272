"""Candidates with one kernel for the whole frame, and the pipeline that offers only those."""

from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.restore import restore_camera

__all__ = ["CameraLimits", "restore_camera"]
