"""Whole restorations, assembled from the stages."""

from deblur_torch.pipelines.analysis import AnalysisLimits
from deblur_torch.pipelines.automatic import restore_automatic
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.restore import restore_camera
from deblur_torch.pipelines.candidate import Candidate
from deblur_torch.pipelines.default import restore, restore_photo
from deblur_torch.pipelines.judge.fusion import JudgeLimits, judge_candidates
from deblur_torch.pipelines.network import as_pipeline, load_pipeline, restore_network
from deblur_torch.pipelines.objects.layers import ObjectStages
from deblur_torch.pipelines.objects.limits import ObjectLimits
from deblur_torch.pipelines.result import Region, Restoration
from deblur_torch.pipelines.scene.candidates import FieldLimits
from deblur_torch.pipelines.scene.fast import restore_fast, undo_blur_field
from deblur_torch.pipelines.thesis import restore_thesis

__all__ = [
    "AnalysisLimits",
    "CameraLimits",
    "Candidate",
    "FieldLimits",
    "JudgeLimits",
    "ObjectLimits",
    "ObjectStages",
    "Region",
    "Restoration",
    "as_pipeline",
    "judge_candidates",
    "load_pipeline",
    "restore",
    "restore_automatic",
    "restore_camera",
    "restore_fast",
    "restore_network",
    "restore_photo",
    "restore_thesis",
    "undo_blur_field",
]
