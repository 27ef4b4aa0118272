import pytest
import torch

from deblur_torch.deconvolution import deconvolve, deconvolve_hyper_laplacian
from deblur_torch.deconvolution.border import UnknownBorder
from deblur_torch.deconvolution.terms import roughness
from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.estimation.support import frame
from deblur_torch.metrics import psnr
from deblur_torch.ops import convolve, transfer_function
from deblur_torch.ops.fourier import power
from tests.scenes import garage


@pytest.mark.parametrize(("size", "shape"), [((6, 7), (10, 12)), ((8, 5), (9, 9)), ((1, 1), (4, 3))])
def test_repeated_fills_reach_the_dense_minimum(size, shape):
    generator = torch.Generator().manual_seed(0)
    canvas = torch.rand(1, 1, *shape, generator=generator, dtype=torch.float64)
    kernel = torch.rand(1, 1, 3, 2, generator=generator, dtype=torch.float64)
    stiffness = 0.1 * roughness(shape, canvas)
    precision = stiffness / (stiffness + power(transfer_function(kernel, shape)))

    impulses = torch.eye(canvas.numel(), dtype=torch.float64).view(-1, *shape)
    matrix = torch.fft.irfft2(torch.fft.rfft2(impulses) * precision[0], s=shape).flatten(1)
    known = torch.zeros(shape, dtype=torch.bool)
    known[: size[0], : size[1]] = True
    known, wanted = known.flatten(), canvas.flatten().clone()
    wanted[~known] = torch.linalg.solve(matrix[~known][:, ~known], -matrix[~known][:, known] @ wanted[known])

    border, spectrum = UnknownBorder(size, shape, precision), torch.fft.rfft2(canvas)
    for _ in range(30):
        spectrum = border.fill(spectrum)
    torch.testing.assert_close(torch.fft.irfft2(spectrum, s=shape).flatten(), wanted, atol=1e-4, rtol=0)


def test_an_inferred_border_beats_a_fade_at_low_noise(face, kernel, photograph):
    sharp, blurred = photograph(face, kernel, 0.001)
    fixed, estimated, inferred = (
        psnr(deconvolve_hyper_laplacian(blurred, kernel, 0.001, border=border), sharp)
        for border in ("fixed", "estimate", "infer")
    )
    assert fixed < estimated < inferred - 1


def test_the_corners_settle_under_a_slanted_streak(face, photograph):
    kernel = motion_kernel(17, 40)
    scores = [
        psnr(deconvolve(blurred, kernel, noise), sharp)
        for noise in (0.001, 0.005)
        for sharp, blurred in [photograph(face, kernel, noise)]
    ]
    assert scores[0] > scores[1] + 0.5


def test_a_kernel_in_a_wide_frame_of_zeros_gives_the_same_picture():
    sharp, kernel = garage((400, 440)).mean(1, keepdim=True), motion_kernel(25, -35)
    blurred = convolve(sharp, kernel)
    tight, wide = (deconvolve(blurred, each, 5e-4) for each in (kernel, frame(kernel, 201)))
    assert psnr(wide, sharp) > psnr(tight, sharp) - 1
