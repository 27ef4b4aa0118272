"""The first part of the model: everything that is measured once for all candidates."""

from collections.abc import Callable
from pathlib import Path

import torch
from torch import Tensor, nn

from deblur_torch.deconvolution import Refocused, refocus
from deblur_torch.degradation.fields import BlurField, as_field
from deblur_torch.detection import estimate_blur_field
from deblur_torch.detection.focus import FocusNet
from deblur_torch.detection.network import MotionBlurNet
from deblur_torch.model.analysis import Analysis, Hints, Priors
from deblur_torch.model.classifier import MODEL, SceneClassifier
from deblur_torch.model.stages import trainable
from deblur_torch.model.survey import survey
from deblur_torch.ops import resize
from deblur_torch.ops.constants import is_needed
from deblur_torch.ops.inpainting import fill_smoothly
from deblur_torch.validity import find_valid_pixels
from deblur_torch.weights.networks import new_network

_PATH_OVER_STREAK = 1.3
"""A shake's path is up to this much longer than the streak that it resembles."""


class Analyser(nn.Module):
    """Finds the valid pixels, maps motion and focus, classifies the scene and measures its blur.

    Args:
        validity: from photos to their (B, 1, H, W) valid pixels.
        field_estimator: from photos to their ``BlurField``.
        refocuser: from photos to their ``Refocused``. None leaves defocus to the frame's disk.
        detector: a file from ``train_detector``. None takes the shipped one, as for the next two.
        focus: a file from ``train_focus``.
        classifier: a file from ``train_scene_classifier``.
        least_probability: a kind of blur that the classifier finds less likely gets a prior of 0, and one
            that is twice as likely a prior of 1. A lower value costs time.
    """

    def __init__(
        self,
        validity: Callable[[Tensor], Tensor] = find_valid_pixels,
        field_estimator: Callable[[Tensor], BlurField] = estimate_blur_field,
        refocuser: Callable[[Tensor], Refocused] | None = refocus,
        detector: str | Path | None = None,
        focus: str | Path | None = None,
        classifier: str | Path | None = None,
        least_probability: float = 0.15,
    ) -> None:
        super().__init__()
        if not 0 < least_probability <= 1:
            raise ValueError(f"least_probability must lie in (0, 1], got {least_probability}")
        self.validity, self.field_estimator = trainable(validity), trainable(field_estimator)
        self.refocuser = refocuser and trainable(refocuser)
        self.detector = new_network(MotionBlurNet, "detector", detector)
        self.focus = new_network(FocusNet, "focus", focus)
        self.classifier = new_network(SceneClassifier, MODEL, classifier)
        self.least_probability = least_probability

    def forward(self, image: Tensor, valid: Tensor, hints: Hints) -> Analysis:
        """Analyse (B, C, H, W) photos, of which the (B, 1, H, W) ``valid`` pixels show the scene.

        Args:
            image: in [0, 1], gamma-encoded.
            valid: zeros and ones, as from ``validity``.
            hints: their priors replace the classifier's, and it reads only what their mask covers.

        Returns:
            The analysis.
        """
        if is_needed(1 - valid):
            image = torch.where(valid > 0, image, fill_smoothly(image, valid))
        cells, maps = survey(image, self.detector, self.focus)
        weights = resize(valid if hints.mask is None else valid * hints.mask, cells.shape)
        *odds, panning, span, longest = self.classifier(cells.flatten(2).mT, weights.flatten(2).mT).unbind(1)
        priors = Priors(*((each.sigmoid() / self.least_probability - 1).clamp(0, 1) for each in odds))
        # Defocus behind a subject, still or moving, was meant.
        priors = priors._replace(defocus=priors.defocus * priors.frame * (1 - priors.objects))
        priors = priors._replace(**{name: torch.full_like(span, value) for name, value in hints.priors})

        is_blurred = (priors.field + priors.objects + priors.frame > 0).view(-1, 1, 1, 1)
        field = BlurField.of(image.new_zeros(len(image), 2, *image.shape[-2:]))
        if is_needed(is_blurred):
            field = as_field(self.field_estimator(image), image).map(lambda part: part * is_blurred)
        if hints.leave_panning:
            priors = Priors(*(each * (panning <= 0) for each in priors))
        is_soft = is_needed(priors.defocus + priors.soft)
        focus = self.refocuser(image) if self.refocuser is not None and is_soft else None
        span, longest = (each.detach().clamp(1, 6).exp() for each in (span, longest))
        # The classifier reads small cells, and underrates a long shake that the field's pyramid sees.
        longest = torch.maximum(longest, _PATH_OVER_STREAK * field.length.detach().mean((1, 2, 3)))
        return Analysis(image, valid, maps, field, focus, priors, panning.sigmoid(), span, longest, hints)
