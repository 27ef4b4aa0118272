from deblur_torch import deconvolution, ops, pipelines
from tests.contract.case import Case, lopsided_kernel


def smooth(image, sigma=0.1):
    return image + 3 * sigma * (ops.convolve(image, image.new_ones(3, 3) / 9) - image)


def plug_and_play(image):
    noise = image.mean((1, 2, 3)) / 20 + 0.01
    return deconvolution.deconvolve_plug_and_play(
        image, lopsided_kernel(image), noise, denoiser=smooth, steps=3
    )


CASES = [
    Case(deconvolution.deconvolve_plug_and_play, plug_and_play, tolerance=1e-3),
    Case(pipelines.restore_network, lambda x: pipelines.restore_network(x, network=smooth, tile=16).image),
]
