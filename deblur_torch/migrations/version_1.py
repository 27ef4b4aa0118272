"""From format 1, which release 0.1.0 wrote, to format 2. Targets are given without ``deblur_torch.``."""

from typing import Any

MOVED: dict[str, str] = {
    "deconvolution.deconvolve_lamps": "deconvolution.deconvolve_saturated",
    "deconvolution.layered.LayerPriors": "deconvolution.LayerPriors",
    "deconvolution.layered.unmix": "deconvolution.unmix",
    "deconvolution.layered_step.LayerPriors": "deconvolution.LayerPriors",
    "detection.outline.find_outline": "detection.find_outline",
    "experiments.training.models.ResidualUNet": "weights.architectures.ResidualUNet",
    "experiments.training.models.ShippedStage": "weights.architectures.ShippedStage",
    "experiments.training.networks.Scenes": "experiments.training.trainer.Scenes",
    "pipelines.camera.restore_camera": "pipelines.restore_camera",
}
"""A target or a task, and its path today. It takes the same settings."""

REPLACED: dict[str, str] = {
    "pipelines.automatic.restore_automatic": "pipeline/default",
    "pipelines.restore_fast": "pipeline/fast",
}
"""A target that is gone (after ``MOVED``), and the config that runs in its place: ``"pipeline/default"``."""

RENAMED: dict[str, str] = {}
"""An argument ``key=value`` and today's arguments, parted by spaces; or a key and today's key."""

_NEW_KEYS = "The model's parts are now keys under pipeline.model; CHANGELOG.md has each one's new name."
RETIRED: dict[str, str] = {
    "experiment=train_judge": "Its scenes now come from the model. Start experiment=train_judge in a new "
    "folder, with deblurrer.judge.weights set to this one's judge.safetensors.",
    "pipeline.leave_panning=*": "Give pipeline.mode=auto to leave panning shots, or scene.",
    **{
        f"*pipeline.{key}[.=]*": _NEW_KEYS
        for key in ("stages", "limits", "camera", "judge", "field_estimator", "field_solver")
    },
}
"""A glob of arguments, such as ``"experiment=NAME"`` or ``"pipeline.stages.*"``, and what to run instead.

A folder that was made with one opens and reports. Resuming it gives this sentence.
"""

_CONTEXT_BLOCKS = ((80, True), (80, True), (64, True), (48, False))
"""The width of each of the detector's context blocks, and whether it has attention."""
_LAST_STEP = {32: 48, 64: 96, 96: 128, 128: 192, 256: 384}
"""A number of channels in the second step of the field's solver, and that in the last."""


def _idle_context(state: dict[str, Any]) -> dict[str, Any]:
    """The blocks that a detector without them lacks. Their last layers are zero, so they change nothing."""
    import torch

    if any(name.startswith("context.") for name in state) or "edges.3.weight" not in state:
        return {}
    generator, added = torch.Generator().manual_seed(0), {}
    for number, (width, attends) in enumerate(_CONTEXT_BLOCKS):
        attention = [("ask", width, width), ("offer", 2 * width, width), ("tell", width, width)]
        layers = [(f"attention.{name}", rows, columns, 1) for name, rows, columns in attention if attends]
        layers += [("local.0", 2 * width, width, 3), ("local.2", width, 2 * width, 1)]
        for layer, outputs, inputs, side in layers:
            name, weight = f"context.{number}.{layer}", torch.zeros(outputs, inputs, side, side)
            added[f"{name}.weight"] = weight
            if not layer.endswith(("tell", "local.2")):
                weight.normal_(0, (3 * weight[0].numel()) ** -0.5, generator=generator)
                added[f"{name}.bias"] = torch.zeros(outputs)
    return added


def _widened(old: Any, outputs: int, inputs: int, generator: Any) -> Any:
    """A layer's weight or bias with more units. No old unit reads a new one, so those answer as before."""
    import torch

    if old.ndim == 1:
        return torch.nn.functional.pad(old, (0, outputs - len(old)))
    new = torch.randn(outputs, inputs, *old.shape[2:], generator=generator)
    new = (new * (3 * new[0].numel()) ** -0.5).to(old)
    new[: len(old)] = torch.nn.functional.pad(old, (0, 0, 0, 0, 0, inputs - old.shape[1]))
    return new


def _widened_judge(state: dict[str, Any]) -> dict[str, Any]:
    """With 132 inputs and more hidden units."""
    import torch

    generator, grown = torch.Generator().manual_seed(0), {}
    sizes = {"embed.0": (80, 132), "embed.2": (48, 80), "head.3": (1, 48)}
    for name, old in state.items():
        grown[name] = _widened(old, *sizes.get(name.rpartition(".")[0], (48, 48)), generator)
    return grown


def _idle_last_step(state: dict[str, Any]) -> dict[str, Any]:
    """The step that a field's solver lacks: a wider copy of its second, whose outputs are zero."""
    import torch

    if not any(name.endswith("steps.1.gates.weight") for name in state):
        return {}
    generator, added = torch.Generator().manual_seed(0), {}
    for name, old in state.items():
        network, found, layer = name.partition("steps.1.")
        if found:
            outputs, inputs = (_LAST_STEP.get(size, size) for size in (*old.shape, 0)[:2])
            new = _widened(old, outputs, inputs, generator)
            added[f"{network}last.{layer}"] = new if layer.startswith("body.") else torch.zeros_like(new)
    return added


def weights(model: str, tensors: dict[str, Any]) -> dict[str, Any]:
    if model == "judge":
        return _widened_judge(tensors)
    if model == "field_solver":
        return tensors | _idle_last_step(tensors)
    return tensors | _idle_context(tensors) if model == "detector" else tensors


def _unwrapped(state: dict[str, Any]) -> dict[str, Any]:
    """A field's network that was trained alone had its name before each key."""
    for prefix in ("field_estimator.", "field_solver."):
        if all(name.startswith(prefix) for name in state):
            return {name.removeprefix(prefix): tensor for name, tensor in state.items()}
    return state


def checkpoint(stored: dict[str, Any]) -> dict[str, Any]:
    """A missing loss scale, momentum of Muon or moment of a new parameter starts afresh."""
    model, optimiser = stored["model"], stored["optimiser"]
    is_detector = getattr(model.get("head.weight"), "shape", None) == (4, 32, 1, 1)
    added = _idle_context(model) if is_detector else _idle_last_step(model)
    model.update(added)
    known = sum(len(group["params"]) for group in optimiser["param_groups"])
    optimiser["param_groups"][-1]["params"] += range(known, known + len(added))
    optimiser.setdefault("velocity", {})
    return {"scaler": {}, "kept": {}} | stored | {"model": _unwrapped(model)}
