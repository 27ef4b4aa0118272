"""What holds for every operator."""

import importlib
import pkgutil
from pathlib import Path

import pytest
import torch
from torch._subclasses import FakeTensorMode

from tests.contract.case import photos

MODULES = [
    importlib.import_module(f"tests.contract.{module.name}")
    for module in pkgutil.iter_modules([str(Path(__file__).parent)])
    if module.name.startswith("cases_")
]
CASES = [case for module in MODULES for case in module.CASES]


def each(keep=lambda case: True):
    cases = [case for case in CASES if keep(case)]
    names = [f"{case.operator.__module__.split('.')[1]}.{case.operator.__name__}" for case in cases]
    return pytest.mark.parametrize("case", cases, ids=names)


@each()
def test_shapes_at_odd_and_even_sizes(case):
    for channels, size in zip(case.channels * 2, (case.size, [side + 1 for side in case.size]), strict=False):
        image = photos(2, channels, size, torch.float32)
        before = image.clone()
        wanted = {"image": image.shape, "map": (2, 1, *size), "scalar": (2,)}.get(case.shape)
        for result in case(image):
            assert len(result) == 2
            assert wanted is None or result.shape == wanted
        assert torch.equal(image, before)


@each()
def test_batch_equals_one_at_a_time(case):
    image = photos(2, case.channels[-1], case.size)
    image[1] *= 0.6
    singles = [torch.cat(parts) for parts in zip(case(image[:1]), case(image[1:]), strict=True)]
    torch.testing.assert_close(list(case(image)), singles, atol=1e-6, rtol=1e-6)


@each()
def test_float32_and_float64_agree(case):
    image = photos(1, case.channels[-1], case.size, torch.float32)
    for single, double in zip(case(image), case(image.double()), strict=True):
        if single.is_floating_point():
            assert (single.dtype, double.dtype) == (torch.float32, torch.float64)
        torch.testing.assert_close(single.to(double.dtype), double, atol=case.tolerance, rtol=case.tolerance)


@each(lambda case: not case.no_gradient)
def test_gradcheck(case):
    image = photos(1, case.channels[0], case.size).requires_grad_()
    assert any(result.requires_grad for result in case(image))
    assert torch.autograd.gradcheck(case, image, eps=1e-7, atol=1e-4, fast_mode=True)


@each()
def test_flat_and_black_images_stay_finite(case):
    levels = torch.tensor([0.0, 0.5, 1.0]).view(3, 1, 1, 1)
    image = levels.repeat(1, case.channels[-1], *case.size).requires_grad_(not case.no_gradient)
    results = case(image)
    assert all(result.isfinite().all() for result in results)
    if not case.no_gradient:
        sum(result.real.sum() for result in results).backward()
        assert image.grad.isfinite().all()


@each(lambda case: not case.no_fake_device)
def test_no_stray_cpu_tensor_on_a_fake_cuda_device(case):
    with FakeTensorMode(), torch.no_grad():
        results = case(torch.empty(1, case.channels[-1], *case.size, device="cuda"))
    assert all(result.device.type == "cuda" for result in results)


@pytest.mark.gpu
@pytest.mark.skipif(not torch.cuda.is_available(), reason="needs a CUDA device")
@each()
def test_cuda_agrees_with_cpu(case):
    image = photos(2, case.channels[-1], case.size)
    for on_gpu, on_cpu in zip(case(image.cuda()), case(image), strict=True):
        assert on_gpu.is_cuda
        torch.testing.assert_close(on_gpu.cpu(), on_cpu, atol=case.tolerance, rtol=case.tolerance)
