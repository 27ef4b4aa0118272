"""A simulated accelerator that computes on the CPU, so that code which branches on values runs whole."""

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

_HALF, _DOUBLE = (torch.float16, torch.bfloat16), (torch.float64, torch.complex128)
_MAY_MIX = ("copy_", "__set__", "_has_compatible_shallow_copy_type", "expand_as", "view_as", "reshape_as")
_CONVOLUTIONS = ("conv1d", "conv2d", "conv3d", "conv_transpose2d")


def _tensors(values):
    return [leaf for leaf in tree_leaves(values) if isinstance(leaf, Tensor)]


def _is_placed(tensor):
    return getattr(tensor.untyped_storage(), "placed", False)


def _to_tf32(tensor):
    """Round to a mantissa of 10 bits."""
    if tensor.dtype != torch.float32:
        return tensor
    rounded = ((tensor.detach().contiguous().view(torch.int32) + 0x1000) & ~0x1FFF).view(torch.float32)
    return tensor + (rounded - tensor.detach())


class SimulatedDevice(TorchFunctionMode):
    """Within this mode, tensors sent to ``self.device`` say that they are there, and obey its rules.

    They cannot meet a CPU tensor other than a scalar or an index, nor a CPU generator, nor NumPy. Fourier
    transforms refuse half precision. ``"mps"`` refuses double precision. With ``tf32``, convolutions that are
    not depthwise round their operands as cuDNN does by default.
    """

    def __init__(self, kind="cuda", tf32=False):
        super().__init__()
        # No real device has this index, so the package's caches never hand these tensors to a real one.
        self.device, self.tf32 = torch.device(kind, 99), tf32

    def __torch_function__(self, func, types, args=(), kwargs=None):
        kwargs, name = dict(kwargs or {}), func.__name__
        if name == "__get__":
            return self._attribute(func, args[0])
        if name == "_parse_to":
            return func(*args, **kwargs)
        if name in ("to", "cpu", "cuda", "type_as"):
            return self._moved(name, args[0], args[1:], kwargs)
        inputs = _tensors((args, kwargs))
        placed = any(map(_is_placed, inputs))
        if kwargs.get("device") is not None:
            placed, kwargs["device"] = torch.device(kwargs["device"]).type == self.device.type, "cpu"
        elif placed:
            self._check_operands(name, args, inputs)
        if not placed:
            return func(*args, **kwargs)
        if kwargs.get("generator") is not None:
            raise RuntimeError(f"{name}: a CPU generator cannot draw on {self.device}")
        if self.tf32 and name in _CONVOLUTIONS and (args[1].shape[1] > 1 or args[0].shape[1] == 1):
            args = (_to_tf32(args[0]), _to_tf32(args[1]), *args[2:])
        result = func(*args, **kwargs)
        if name in ("as_tensor", "asarray") and result is args[0]:
            return self._moved("to", result, (self.device,), {})
        return result if name in _MAY_MIX else self._placed(name, result)

    def _attribute(self, getter, tensor):
        answers = {"device": self.device, "is_cpu": False, f"is_{self.device.type}": True}
        name = getattr(getter.__self__, "__name__", None)
        if not _is_placed(tensor):
            return getter(tensor)
        return answers[name] if name in answers else self._placed(name, getter(tensor))

    def _check_operands(self, name, args, inputs):
        if name in ("numpy", "__array__"):
            raise TypeError(f"cannot convert a tensor on {self.device} to NumPy")
        if (name.startswith("fft_") or name == "view_as_complex") and inputs[0].dtype in _HALF:
            raise RuntimeError(f"{name}: {inputs[0].dtype} is not supported on {self.device}")
        if name in ("__getitem__", "__setitem__"):
            inputs = inputs[:1]
        strays = [tensor for tensor in inputs if tensor.ndim and not _is_placed(tensor)]
        if strays and name not in _MAY_MIX:
            raise RuntimeError(f"{name}: a CPU tensor {tuple(strays[0].shape)} meets one on {self.device}")

    def _placed(self, name, result):
        for tensor in _tensors(result):
            if self.device.type == "mps" and tensor.dtype in _DOUBLE:
                raise TypeError(f"{name}: MPS has no {tensor.dtype}")
            tensor.untyped_storage().placed = True
        return result

    def _moved(self, name, tensor, args, kwargs):
        here = _is_placed(tensor)
        if name in ("cpu", "cuda"):
            there, dtype = name == "cuda", None
        elif args and isinstance(args[0], Tensor):
            there, dtype = _is_placed(args[0]), args[0].dtype
        else:
            options = {key: value for key, value in kwargs.items() if key != "copy"}
            device, dtype, *_ = torch._C._nn._parse_to(*args, **options)
            there = here if device is None else device.type == self.device.type
        result = tensor.to(dtype or tensor.dtype, copy=there != here or kwargs.get("copy", False))
        return self._placed(name, result) if there else result
