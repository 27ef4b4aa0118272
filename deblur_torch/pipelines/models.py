"""The ``Deblurrer`` that a pipeline runs."""

from collections.abc import Callable

import torch
from torch import Tensor

from deblur_torch.model import Deblurrer, FrameCandidate, ObjectCandidates, Proposer
from deblur_torch.ops.constants import cached_constant


@cached_constant
def _shipped(dtype: torch.dtype, device: torch.device) -> Deblurrer:
    model = Deblurrer()
    # Assigned, since a fake-tensor mode cannot move a module in place.
    state = {name: tensor.to(device, dtype) for name, tensor in model.state_dict().items()}
    model.load_state_dict(state, assign=True)
    return model.requires_grad_(False)


def model_for(image: Tensor, model: Deblurrer | None) -> Deblurrer:
    """The user's model moved to the image's device and dtype, or for None the shipped one, frozen."""
    if model is None:
        return _shipped(image.dtype, image.device)
    if not isinstance(model, Deblurrer):
        raise TypeError(f"model must be a Deblurrer, not a {type(model).__name__}; pass a network as method")
    return model.to(image)


def with_candidates(model: Deblurrer, like: Tensor, **candidates: Proposer) -> Deblurrer:
    """A model that shares this one's analyser and judge, with these candidates alone."""
    return Deblurrer(model.analyser, candidates, model.judge, model.working_pixels).to(like)


def with_deconvolver(model: Deblurrer, like: Tensor, deconvolver: Callable[..., Tensor]) -> Deblurrer:
    """A model in which every candidate ends in this deconvolver. The field's solver has no place for one."""
    frame = FrameCandidate(deconvolver=deconvolver, saturated_deconvolver=None)
    objects = ObjectCandidates(deconvolver=deconvolver)
    return with_candidates(
        model, like, frame=frame.requires_grad_(False), objects=objects.requires_grad_(False)
    )
