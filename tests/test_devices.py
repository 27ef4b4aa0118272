"""Whole restorations and trainings on simulated accelerators, and on a real GPU where there is one."""

import pytest
import torch

import deblur_torch as dt
from deblur_torch.experiments import datasets
from deblur_torch.experiments.framework import Run, Schedule
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.training.recipes.deconvolver import Deconvolver
from deblur_torch.experiments.training.trainer import Scenes, train_on_scenes
from deblur_torch.metrics import psnr
from deblur_torch.ops.devices import choose_device
from tests.devices import SimulatedDevice
from tests.scenes import moving_face
from tests.shaken import cameraman, shaken

PHOTOS = {"object": lambda: moving_face()[:2], "camera": lambda: (shaken(cameraman(112))[0], cameraman(112))}
needs_gpu = pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")


def check_restore(scene, device):
    blurred, sharp = (image.to(device) for image in PHOTOS[scene]())
    with torch.no_grad(), torch.autocast("cpu" if device.index == 99 else "cuda", torch.bfloat16):
        result = dt.restore(blurred)
    assert {tensor.device for tensor in (result.image, result.mask, *result.kernels)} == {device}
    assert result.image.dtype == torch.float32
    assert psnr(result.image, sharp) > psnr(blurred, sharp) + 0.5


@pytest.mark.parametrize("scene", PHOTOS)
def test_restore_under_autocast_leaves_no_tensor_on_the_cpu_and_no_double_on_the_device(scene):
    with SimulatedDevice("mps", tf32=True) as accelerator:  # the limits of MPS and of CUDA at once
        check_restore(scene, accelerator.device)


@pytest.mark.gpu
@needs_gpu
@pytest.mark.parametrize("scene", PHOTOS)
def test_restore_on_a_real_gpu(scene):
    check_restore(scene, torch.device("cuda", 0))


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (lambda x: x + torch.ones(4), "a CPU tensor"),
        (lambda x: torch.cat([x, torch.ones(4)]), "a CPU tensor"),
        (lambda x: x[1:] * x.cpu()[1:], "a CPU tensor"),
        (lambda x: torch.nn.Linear(4, 1)(x), "a CPU tensor"),
        (lambda x: torch.ones(4)[x > 0], "a CPU tensor"),
        (lambda x: x.numpy(), "NumPy"),
        (lambda x: torch.rand(4, device=x.device, generator=torch.Generator()), "CPU generator"),
        (lambda x: x.double(), "MPS has no"),
        (lambda x: torch.fft.rfft(x.bfloat16()), "not supported"),
    ],
)
def test_the_simulated_device_catches_a_fault(fault, cause):
    with SimulatedDevice("mps") as mps, pytest.raises((RuntimeError, TypeError), match=cause):
        fault(torch.ones(4, device=mps.device))


class CudaAutocast(torch.overrides.TorchFunctionMode):
    """Only the CPU's autocast lifts the operands of Fourier transforms and of ``view_as_complex``."""

    def __torch_function__(self, func, types, args=(), kwargs=None):
        if func.__name__.startswith("fft_") or func.__name__ == "view_as_complex":
            assert getattr(args[0], "dtype", None) != torch.bfloat16, func.__name__
        return func(*args, **(kwargs or {}))


def train_in_bfloat16(run):
    shares = {"grey": 0, "clipped": 1, "flawed": 0}
    data = datasets.bundled(["astronaut", "coffee"], crop=96)
    recipe, scenes = Deconvolver(shares, True), Scenes({"photo": 1}, 64, None, 12, 0, 1, 1, 1, None, None)
    metrics = train_on_scenes(
        run, data, recipe, scenes, Augmentation(), Schedule(1, 1e-3), None, False, True, False
    )
    assert metrics["psnr"] > 15
    run.close()


def test_the_deconvolver_trains_in_bfloat16_by_cuda_s_rules(tmp_path):
    with CudaAutocast():
        train_in_bfloat16(Run(tmp_path))


@pytest.mark.gpu
@needs_gpu
def test_the_deconvolver_trains_in_bfloat16_on_a_real_gpu(tmp_path):
    train_in_bfloat16(Run(tmp_path, torch.device("cuda", 0)))


def test_auto_takes_mps_where_it_has_fourier_transforms(monkeypatch):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: True)

    def before_macos_14(signal):
        raise RuntimeError("FFT operations are only supported on MacOS 14+")

    with SimulatedDevice("mps"):
        assert choose_device() == choose_device("mps") == torch.device("mps")
        monkeypatch.setattr(torch.fft, "rfft", before_macos_14)
        assert choose_device() == torch.device("cpu")
        with pytest.raises(ValueError, match="not available"):
            choose_device("mps")
