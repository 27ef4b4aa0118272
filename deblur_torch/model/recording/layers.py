"""Translations of convolution, normalisation, pooling and resampling."""

from typing import Any

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.model.recording.graph import Value
from deblur_torch.model.recording.rules import REAL, Rule, translates


def _pair(values: Any) -> list[int]:
    return [values] * 2 if isinstance(values, int) else (list(values) * 2)[:2]


@translates("convolution")
def _convolution(out: Tensor, x: Value, weight: Value, bias: Value | None, *settings: Any) -> Value:
    stride, padding, dilation, is_transposed, output_padding, groups = settings
    if out.ndim != 4:
        raise NotImplementedError("a convolution that is not of images")
    shared = {
        "strides": _pair(stride),
        "pads": _pair(padding) * 2,
        "dilations": _pair(dilation),
        "group": groups,
    }
    if is_transposed:
        return x.op("ConvTranspose", weight, bias, output_padding=_pair(output_padding), **shared)
    return x.op("Conv", weight, bias, **shared)


@translates("native_batch_norm")
def _batch_norm(out: Any, x: Value, *arguments: Any) -> list[Value | None]:
    *statistics, is_training, _, epsilon = arguments
    if is_training or None in statistics:
        raise NotImplementedError("batch normalisation without stored statistics and weights")
    return [x.op("BatchNormalization", *statistics, epsilon=epsilon), None, None]


@translates("native_layer_norm")
def _layer_norm(out: Any, x: Value, shape: list[int], gain: Any, bias: Any, epsilon: float) -> list[Any]:
    gain = gain or x.graph.constant(torch.ones(shape, dtype=x.dtype))
    return [x.op("LayerNormalization", gain, bias, axis=-len(shape), epsilon=epsilon), None, None]


@translates("_softmax")
def _softmax(out: Tensor, x: Value, dim: int, _: bool) -> Value:
    return x.op("Softmax", axis=dim)


def _window(size: Any, stride: Any, padding: Any, ceil: bool) -> dict[str, Any]:
    strides, pads = _pair(stride or size), _pair(padding) * 2
    return {"kernel_shape": _pair(size), "strides": strides, "pads": pads, "ceil_mode": int(ceil)}


@translates("avg_pool2d")
def _mean_pool(
    out: Tensor,
    x: Value,
    size: Any,
    stride: Any = (),
    padding: Any = 0,
    ceil: bool = False,
    count: bool = True,
) -> Value:
    counts_padding = int(count and any(_pair(padding)))
    return x.op("AveragePool", count_include_pad=counts_padding, **_window(size, stride, padding, ceil))


@translates("max_pool2d_with_indices")
def _max_pool(
    out: Any, x: Value, size: Any, stride: Any = (), padding: Any = 0, dilation: Any = 1, ceil: bool = False
) -> list[Value | None]:
    return [x.op("MaxPool", dilations=_pair(dilation), **_window(size, stride, padding, ceil)), None]


def _resize(mode: str, antialias: bool = False) -> Rule:
    def rule(out: Tensor, x: Value, size: list[int], align_corners: bool, *scales: float | None) -> Value:
        if any(scale and scale % 1 for scale in scales):
            raise NotImplementedError("resampling by a scale_factor that is not whole")
        grid = "align_corners" if align_corners else "half_pixel"
        settings = {"antialias": int(antialias), "exclude_outside": int(antialias)}
        return x.op(
            "Resize", None, None, out.shape, mode=mode, coordinate_transformation_mode=grid, **settings
        )

    return rule


REAL.update(
    upsample_bilinear2d=_resize("linear"),
    upsample_bicubic2d=_resize("cubic"),
    _upsample_bilinear2d_aa=_resize("linear", antialias=True),
)


@translates("upsample_nearest2d")
def _nearest(out: Tensor, x: Value, *_: Any) -> Value:
    """With PyTorch's own choice of pixels, since ``Resize`` rounds some positions the other way."""
    for dim, side in ((3, x.shape[3]), (2, x.shape[2])):
        sources = F.interpolate(torch.arange(float(side)).view(1, 1, 1, -1), (1, out.shape[dim]))
        x = x.op("Gather", x.graph.constant(sources.flatten().long()), axis=dim)
    return x


@translates("grid_sampler_2d")
def _grid_sample(out: Tensor, x: Value, grid: Value, mode: int, border: int, align_corners: bool) -> Value:
    kind, padding = ("linear", "nearest", "cubic")[mode], ("zeros", "border", "reflection")[border]
    return x.op("GridSample", grid, mode=kind, padding_mode=padding, align_corners=int(align_corners))
