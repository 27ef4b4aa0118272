"""Parts of a model that training leaves as they are."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from torch import nn

from deblur_torch.experiments.names import choices_for


def freeze(model: nn.Module, patterns: Sequence[str] | str | None) -> list[nn.Module]:
    """Switch off the gradients of the submodules and parameters that match, as ``judge`` or ``*.bias`` do.

    Returns:
        The frozen submodules. Keep them in eval mode, or their normalisation statistics still change.
    """
    parts = dict(
        [*model.named_modules(remove_duplicate=False), *model.named_parameters(remove_duplicate=False)]
    )
    del parts[""]
    frozen = []
    for pattern in map(
        str, patterns if isinstance(patterns, list | tuple) else [patterns] if patterns else []
    ):
        matches = [part for name, part in parts.items() if fnmatchcase(name, pattern)]
        if not matches:
            near = [name for name in parts if name.count(".") <= pattern.count(".")]
            raise ValueError(f"freeze: the model has no part {pattern!r}. {choices_for(pattern, near)}")
        frozen += [part.requires_grad_(False) for part in matches]
    if frozen and not any(parameter.requires_grad for parameter in model.parameters()):
        raise ValueError("freeze leaves nothing to train")
    return [part for part in frozen if isinstance(part, nn.Module)]
