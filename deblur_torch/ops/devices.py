"""Turning a user's name for a device into one that is known to work."""

import torch


def _works(device: torch.device) -> bool:
    """MPS is tried with a Fourier transform, which it has only from macOS 14 on."""
    if device.type == "mps" and not torch.backends.mps.is_available():
        return False
    try:
        probe = torch.zeros(2, device=device)
        (torch.fft.rfft(probe) if device.type == "mps" else probe).cpu()
    except (RuntimeError, AssertionError, ImportError, TypeError):
        return False
    return True


def choose_device(name: str = "auto", turn: int = 0) -> torch.device:
    """The device called ``name``. ``"auto"`` picks a CUDA GPU by ``turn``, else is MPS, else the CPU.

    >>> choose_device("cpu")
    device(type='cpu')
    """
    gpus = torch.cuda.device_count() if torch.cuda.is_available() else 0
    if name == "auto" and gpus:
        return torch.device("cuda", turn % gpus)
    if name == "auto":
        return torch.device("mps" if _works(torch.device("mps")) else "cpu")
    try:
        device = torch.device(name)
    except RuntimeError:
        raise ValueError(f"unknown device {name!r}; choose auto, cpu, cuda, cuda:N or mps") from None
    if device.type == "cuda" and (device.index or 0) >= gpus:
        found = f"only {gpus} CUDA GPU(s)" if gpus else "no CUDA GPU"
        raise ValueError(f"device {name} is not available: PyTorch finds {found} here; choose cpu or auto")
    if not _works(device):
        raise ValueError(f"device {name} is not available to this PyTorch; choose cpu or auto")
    return device


def synchronize(device: torch.device) -> None:
    """Wait until the device has finished its work."""
    if device.type == "cuda":
        torch.cuda.synchronize(device)
    elif device.type == "mps":
        torch.mps.synchronize()
