"""Image-to-image networks as pipelines."""

import itertools
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from torch import Tensor, nn

from deblur_torch.deconvolution.tiles import Tiling, blend_tiles
from deblur_torch.ops.checks import as_mask, image_operator
from deblur_torch.ops.constants import is_tracing
from deblur_torch.ops.iteration import Callback, Iteration
from deblur_torch.ops.modules import call_network, checked_output, name_of, parameters_of
from deblur_torch.pipelines.result import Restoration
from deblur_torch.weights.trained import load_model

_TILE = 512
_WIDEST_OVERLAP = 128
_SMALLEST_TILE = 16
_COARSEST_GRID = 64
"""Tiles start on multiples of this many pixels, so that a U-Net's pooling cells lie as in the whole frame."""


def _overlap_for(tile: int | None, overlap: int | None) -> int:
    if tile is None:
        return _WIDEST_OVERLAP
    if not isinstance(tile, int) or tile < _SMALLEST_TILE:
        raise ValueError(f"tile must be a whole number of pixels from {_SMALLEST_TILE} up, got {tile!r}")
    if overlap is not None and not (isinstance(overlap, int) and 0 < overlap <= tile // 2):
        raise ValueError(f"overlap must be from 1 to half the tile, {tile // 2} pixels, got {overlap!r}")
    return overlap or min(tile // 4, _WIDEST_OVERLAP)


def _tiling(size: int, tile: int | None, overlap: int) -> Tiling:
    """The fewest and then the shortest tiles that start on the grid and share ``overlap`` pixels."""
    if tile is None or size <= tile:
        return Tiling(size, (0,), overlap)
    grid = min(_COARSEST_GRID, 2 ** int(math.log2((tile - overlap) / 4)))
    cells = (size - overlap) // grid  # a tile of n cells, plus the rest, lets the next one start n cells on
    rest = size - cells * grid
    count = math.ceil(cells / ((tile - rest) // grid))
    own = math.ceil(cells / count)
    starts = tuple(grid * ((cells - own) * index // (count - 1)) for index in range(count))
    return Tiling(own * grid + rest, starts, overlap)


def _restoration(image: Tensor, output: Tensor, mask: Tensor | None, network: Any) -> Restoration:
    if not (is_tracing() or output.isfinite().all()):
        raise ValueError(f"{name_of(network)} returned NaN or infinite values")
    weights = image.new_ones(len(image), 1, *image.shape[2:]) if mask is None else as_mask(mask, image)
    restored = image.lerp(output.clamp(0, 1), weights)
    scenes: Any = ["camera" if mask is None else "object"] * len(image)
    return Restoration(restored, (weights > 0).to(image.dtype), weights, [], scenes)


@image_operator
def restore_network(
    image: Tensor,
    mask: Tensor | None = None,
    *,
    network: Callable[[Tensor], Tensor],
    tile: int | None = _TILE,
    overlap: int | None = None,
    callback: Callback | None = None,
) -> Restoration:
    """Restore photos with an image-to-image network, in overlapping tiles.

    Tiles fade into one another over the middle third of each overlap. A network that sees no further than a
    third of the overlap therefore gives its whole-frame result.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (H, W) or (B, 1, H, W). Pixels outside it come back unchanged.
        network: a function or a module. A module is moved to the image's device, and runs in eval mode.
        tile: the longest side of a tile, in pixels. None takes the whole frame at once.
        overlap: the pixels that neighbours share at least. None is a quarter of the tile, up to 128.
        callback: is called after each finished tile.

    Returns:
        The photos, clamped to [0, 1]. There are no ``regions``, since a network estimates no kernel.
    """
    overlap = _overlap_for(tile, overlap)
    mask = None if mask is None else as_mask(mask, image)
    rows, columns = (_tiling(size, tile, overlap) for size in image.shape[2:])
    steps = itertools.count(1)

    def restore(part: Tensor) -> Tensor:
        output = checked_output(call_network(network, part), part, network)
        if callback:
            callback(Iteration("network", next(steps), len(rows.starts) * len(columns.starts)))
        return output

    return _restoration(image, blend_tiles(restore, image, rows, columns), mask, network)


def load_pipeline(
    path: str | Path | None,
    *,
    architecture: nn.Module | None = None,
    tile: int | None = _TILE,
    overlap: int | None = None,
    use_mask: bool = True,
) -> Callable[..., Restoration]:
    """Load a checkpoint once, as a pipeline that runs ``restore_network`` on the device of its input.

    Args:
        path: a training's folder, a safetensors or PyTorch file, or
            ``hf://OWNER/REPOSITORY[@REVISION][/FILE]``.
        architecture: the module that takes the weights. None builds the one that a training recorded, or
            lets spandrel recognise a published one.
        tile: the longest side of a tile, in pixels. None takes the whole frame at once.
        overlap: the pixels that neighbouring tiles share at least.
        use_mask: False ignores a mask, so that a benchmark's truth cannot help the network.

    Returns:
        ``pipeline(image, mask=None, *, callback=None) -> Restoration``.
    """
    overlap = _overlap_for(tile, overlap)
    network = load_model(path, architecture)

    def pipeline(
        image: Tensor, mask: Tensor | None = None, *, callback: Callback | None = None
    ) -> Restoration:
        mask = mask if use_mask else None
        return restore_network(image, mask, network=network, tile=tile, overlap=overlap, callback=callback)

    return pipeline


def as_pipeline(method: Callable[..., Tensor | Restoration]) -> Callable[..., Restoration]:
    """Give any function or module of an image the signature of a pipeline.

    Args:
        method: returns a ``Restoration``, or the restored (B, C, H, W) image. It is given the ``mask``, the
            ``kernel``, ``valid`` and the ``callback`` only if it has parameters for them. A module is moved
            to the image's device, and runs in eval mode.

    Returns:
        ``pipeline(image, mask=None, kernel=None, *, callback=None, valid=None) -> Restoration``.
    """
    if not callable(method):
        raise ValueError(f"a pipeline must be a function or a module, not a {type(method).__name__}")
    parameters = parameters_of(method)
    named = list(parameters)[1:]
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())

    def pipeline(
        image: Tensor,
        mask: Tensor | None = None,
        kernel: Tensor | None = None,
        *,
        callback: Callback | None = None,
        valid: Tensor | None = None,
        **options: Any,
    ) -> Restoration:
        for key, value in {"mask": mask, "kernel": kernel, "callback": callback, "valid": valid}.items():
            is_required = key in named and parameters[key].default is parameters[key].empty
            if is_required or (value is not None and (key in named or (takes_any and key != "callback"))):
                options[key] = value
        result = call_network(method, image, **options)
        if isinstance(result, Restoration):
            return result
        return _restoration(image, checked_output(result, image, method), None, method)

    return pipeline
