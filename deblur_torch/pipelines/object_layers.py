"""The path under which saved configs name ``ObjectStages``."""

from deblur_torch.pipelines.objects.layers import ObjectStages

__all__ = ["ObjectStages"]
