"""Writing a model as an ONNX file."""

import copy
import importlib.util
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from deblur_torch import __version__
from deblur_torch.io.atomic import check_writable, write_atomically
from deblur_torch.model.deblurrer import Deblurrer
from deblur_torch.ops.constants import as_traced
from deblur_torch.weights.architectures import ShippedStage

_NAMES = ("image", "restored")


def _recorded(model: nn.Module, example: Tensor, progress: Callable[[], object]) -> Any:
    from deblur_torch.model.recording import record

    try:
        with as_traced():
            return record(model, example, _NAMES, progress)
    except NotImplementedError as error:
        raise ValueError(f"this model cannot be exported: ONNX export does not support {error}") from error


def _exported_by_torch(model: nn.Module, example: Tensor) -> Any:
    try:
        program = torch.onnx.export(
            model, (example,), input_names=_NAMES[:1], output_names=_NAMES[1:], dynamo=True, verbose=False
        )
    except torch.onnx.OnnxExporterError as error:
        cause = str(error.__cause__ or error).strip().partition("\n")[0]
        raise ValueError(f"this model cannot be exported: {cause}") from error
    assert program is not None
    return program.model_proto


def export_onnx(
    model: nn.Module,
    path: str | Path,
    size: Sequence[int],
    channels: int = 3,
    *,
    overwrite: bool = True,
    progress: Callable[[], object] = lambda: None,
) -> None:
    """Write a model as one ONNX file, whole or not at all. It needs the ``export`` extra.

    The file takes ``image``, (1, channels, H, W) float32 in [0, 1], and gives ``restored``.

    Args:
        model: a ``Deblurrer``, or any other module from images to images. It is left as it is.
        path: the file to write.
        size: the (H, W) of the photos that the file takes.
        channels: 3 for colour, or 1 for grey.
        overwrite: whether to replace an existing file. If not, one raises ``FileExistsError``.
        progress: is called after each operation of a ``Deblurrer`` that has been translated.
    """
    if missing := [name for name in ("onnx", "onnxscript") if importlib.util.find_spec(name) is None]:
        raise ImportError(f"exporting needs {' and '.join(missing)}: pip install 'deblur-torch[export]'")
    if len(size) != 2 or min(size) < 1:
        raise ValueError(f"size must be a height and a width of at least 1 pixel, got {tuple(size)}")
    if channels not in (1, 3):
        raise ValueError(f"channels must be 1 or 3, got {channels}")
    check_writable(path, overwrite=overwrite)
    with torch.inference_mode(False), torch.autocast("cpu", enabled=False):
        model = copy.deepcopy(model).to("cpu", torch.float32).eval()
        shape, generator = (1, channels, *size), torch.Generator().manual_seed(0)
        example = torch.rand(shape, dtype=torch.float32, generator=generator)
        is_ours = any(isinstance(part, Deblurrer | ShippedStage) for part in model.modules())
        proto = _recorded(model, example, progress) if is_ours else _exported_by_torch(model, example)
    proto.producer_name, proto.producer_version = "deblur-torch", __version__
    write_atomically(path, proto.SerializeToString(), overwrite=overwrite)
