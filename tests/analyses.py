"""Analyses with chosen values, for the tests of the model's later parts."""

import torch

from deblur_torch.degradation import BlurField
from deblur_torch.model import Analysis, Hints, Priors


def analysis_of(image, span=12.0, streak=None, valid=None, moving=None, hints=None, focus=None, **priors):
    """Priors that are not given are 0. ``moving`` is the (B, 1, H, W) blur map."""
    ones, plane = image.new_ones(len(image)), torch.ones_like(image[:, :1])
    logits = 10 * (0 * plane if moving is None else moving.to(image)) - 5
    return Analysis(
        image,
        plane if valid is None else valid,
        torch.nn.functional.avg_pool2d(torch.cat([logits, 0 * plane, 0 * plane], 1), 4),
        BlurField.of(plane.repeat(1, 2, 1, 1) * (0 if streak is None else streak)),
        focus,
        Priors(*(ones * priors.get(name, 0) for name in Priors._fields)),
        0 * ones,
        span * ones,
        1.5 * span * ones,
        hints or Hints(),
    )
