"""The fast preset: the blur field alone, on a smaller copy, for a whole batch at once."""

import math
from functools import partial

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.field.default import SHORTEST_STREAK, deconvolve_field
from deblur_torch.deconvolution.field.network import MULTIPLE
from deblur_torch.degradation.fields import BlurField
from deblur_torch.detection import estimate_blur_field
from deblur_torch.ops.boxes import bounding_box
from deblur_torch.ops.checks import as_mask, image_operator
from deblur_torch.ops.constants import is_tracing
from deblur_torch.ops.inpainting import fill_smoothly
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.pooling import widened
from deblur_torch.ops.pyramid import rescale, resize
from deblur_torch.pipelines.analysis import Analysis, AnalysisLimits
from deblur_torch.pipelines.assembly import assemble_result, left_as_panning
from deblur_torch.pipelines.candidate import Candidate
from deblur_torch.pipelines.judge.features import JudgeInput, cells
from deblur_torch.pipelines.judge.fusion import Fusion, JudgeLimits
from deblur_torch.pipelines.judge.network import MODEL, JudgeNet, lone_weight
from deblur_torch.pipelines.result import Restoration
from deblur_torch.pipelines.scene.candidates import REASON, FieldLimits
from deblur_torch.validity.default import given_or_found
from deblur_torch.weights.networks import trained_network

_MOST_PIXELS = 1_000_000
_NEAR_SURE = 8
"""A cell is restored only within this many cells of a part that the judge is sure of."""
_NEAR_STREAK = 3
"""The field is undone only within this many cells of its sure streaks."""
_CONTEXT = 8


def _near_sure_streaks(field: BlurField) -> Tensor:
    sure = cells(FieldLimits().is_sure(field).to(field.streak))
    near = widened((F.avg_pool2d(F.pad(sure, [1] * 4), 3, 1) > 0.25).to(sure), _NEAR_STREAK)
    return F.interpolate(near, field.streak.shape[-2:])


def _solve(image: Tensor, field: BlurField, callback: Callback | None) -> Tensor:
    """A GPU takes the whole batch. A CPU gains nothing by that, and takes a window round what moved."""
    solve = partial(deconvolve_field, tile=max(image.shape[-2:]), callback=callback)
    if not image.is_cpu or is_tracing():
        return solve(image, field)
    restored = image.clone()
    for index, moving in enumerate((field.length > SHORTEST_STREAK).split(1)):
        if moving.any():
            # The solver's strided layers give the same result only on the same grid.
            box = (
                slice(span.start // MULTIPLE * MULTIPLE, span.stop) for span in bounding_box(moving, _CONTEXT)
            )
            window = (slice(index, index + 1), slice(None), *box)
            restored[window] = solve(image[window], BlurField(*(part[window] for part in field)))
    return restored


@image_operator
def undo_blur_field(
    image: Tensor, *, scale: float = 1.0, limits: JudgeLimits | None = None, callback: Callback | None = None
) -> tuple[Tensor, Tensor, BlurField]:
    """Estimate each photo's blur field, undo it, and keep the result as far as the judge trusts it.

    This is the learned path of ``restore`` alone. On a GPU the batch goes through each network together, and
    nothing waits for the device. On a CPU the solver sees only a window round what moved in each photo, which
    changes the result slightly. Gradients reach the image through the field, the solver and the judge.

    Args:
        image: (B, C, H, W) in [0, 1], gamma-encoded.
        scale: the work is done on a copy of this size, and of at most one megapixel. Its change is enlarged.
        limits: where the input is kept bit for bit.
        callback: is called after each of the solver's tiles.

    Returns:
        The restored (B, C, H, W) photos, the (B, 1, H, W) confidence, and the field in the copy's pixels.
    """
    if not 0 < scale <= 1:
        raise ValueError(f"scale must lie in (0, 1], got {scale}")
    limits = limits or JudgeLimits()
    small = rescale(image, min(scale, math.sqrt(_MOST_PIXELS / image.shape[-2:].numel())))
    field = estimate_blur_field(small, long_streaks=False)
    undone = field._replace(streak=field.streak * _near_sure_streaks(field))
    change = _solve(small, undone, callback).clamp(0, 1) - small
    candidate = Candidate("field", change, (undone.length > SHORTEST_STREAK).to(image), REASON)
    features, support = JudgeInput(small, field).features([candidate])
    weight = lone_weight(trained_network(JudgeNet, MODEL, None, image)(features, support), support)
    is_sure = F.avg_pool2d(F.pad(weight, [1] * 4, "replicate"), 3, 1) > limits.sure
    weight = limits.faded(weight) * F.max_pool2d(is_sure.to(image), 2 * _NEAR_SURE + 1, 1, _NEAR_SURE)
    weight = resize(weight, small.shape) * candidate.support
    confidence = resize(weight, image.shape)
    restored = (image + F.interpolate(change * weight, image.shape[-2:], mode="bicubic")).clamp(0, 1)
    return torch.where(confidence > 0, restored, image), confidence, field


@image_operator
def restore_fast(
    image: Tensor,
    mask: Tensor | None = None,
    *,
    valid: Tensor | None = None,
    scale: float = 0.5,
    least_pixels: int = 100_000,
    leave_panning: bool = True,
    callback: Callback | None = None,
) -> Restoration:
    """``undo_blur_field`` as a pipeline, which is what ``restore(preset="fast")`` runs.

    No kernel is sought, so a shake along a curved path, defocus and night scenes gain little.

    Args:
        image: (B, C, H, W) in [0, 1], gamma-encoded.
        mask: (B, 1, H, W) or (H, W): only this part may change.
        valid: (B, 1, H, W) or (H, W): the pixels that show the scene. None takes ``find_valid_pixels``.
        scale: the size of the copy that is worked on.
        least_pixels: a small photo is not shrunk to fewer pixels than this, since its streaks are short.
        leave_panning: whether a plain panning shot without a mask is left as it is.
        callback: is called after each of the solver's tiles.

    Returns:
        The restored photos, with what was found in them.
    """
    if 0 < scale < 1:
        scale = min(max(scale, math.sqrt(least_pixels / image.shape[-2:].numel())), 1)
    valid = given_or_found(valid, image)
    area = valid if mask is None else valid * as_mask(mask, image)
    filled = image if valid.all() else fill_smoothly(image, valid)
    restored, confidence, field = undo_blur_field(filled, scale=scale, callback=callback)
    restored, confidence = torch.lerp(image, restored, area), confidence.detach() * area
    field, results = field.map(Tensor.detach).resized(image.shape), []
    for index, photo in enumerate(image.split(1)):
        one = slice(index, index + 1)
        own = BlurField(*(part[one] for part in field))
        moving = (own.length * scale - SHORTEST_STREAK).clamp(0, 1)
        analysis = Analysis(filled[one].detach(), valid[one], moving, own, AnalysisLimits())
        if leave_panning and mask is None and analysis.is_panning:
            results.append(left_as_panning(photo, analysis))
            continue
        whole = Candidate("field", photo.new_zeros(1, 1, 1, 1), moving, REASON)
        results.append(assemble_result(analysis, [whole], Fusion(restored[one], confidence[one], [1.0])))
    return Restoration.joined(results)
