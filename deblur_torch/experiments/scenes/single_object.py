"""One rigid object in straight, uniform motion over a still photo: the benchmark's scene."""

from torch import Tensor

from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.compositor import COVERED, Layer, compose
from deblur_torch.degradation.kernels import motion_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.experiments.scenes.library import Library, place


def expose(
    rng: RandomSource, backdrop: Tensor, layer: Layer, length: float, angle: float, noise: float
) -> dict[str, Tensor]:
    """Move the layer over the backdrop, then add Gaussian noise and round to 8 bits."""
    kernel = motion_kernel(length, angle)
    blurred, sharp, coverage = compose(backdrop, [layer._replace(kernel=kernel)])
    return {
        "blurred": quantise(blurred + noise * rng.normal(*blurred.shape)),
        "sharp": quantise(sharp),
        "mask": (coverage > COVERED).float(),
        "alpha": layer.alpha,
        "kernel": kernel,
    }


def object_scene(
    library: Library, shape: tuple[int, int], length: float, angle: float, noise: float, seed: int
) -> dict[str, Tensor]:
    """A random object near the middle of a random (H, W) backdrop."""
    rng = RandomSource(seed)
    cutout = library.cutout(rng)
    centre = (rng.uniform(0.4, 0.6) * shape[1], rng.uniform(0.4, 0.6) * shape[0])
    layer = place(cutout, shape, centre, min(1, 0.7 * min(shape) / cutout.extent))
    return expose(rng, library.backdrop(rng, shape, enlarge=False), layer, length, angle, noise)
