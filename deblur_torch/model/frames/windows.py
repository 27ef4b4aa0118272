"""Local means, for comparing frames."""

from torch import Tensor

from deblur_torch.ops.padding import pad


def smoothed(planes: Tensor, octaves: int) -> Tensor:
    """(B, C, H, W) under binomial filters with taps 1, 2, 4, ... pixels apart, repeating the edge pixels.

    For 1 to 4 octaves it is close to a Gaussian of deviation 0.7, 1.6, 3.2 and 6.5 pixels.
    """
    for step in (2**octave for octave in range(octaves)):
        planes = pad(planes, step, "replicate")
        for dim in (-1, -2):
            before, middle, after = (
                planes.narrow(dim, at * step, planes.shape[dim] - 2 * step) for at in range(3)
            )
            planes = (before + after).add_(middle, alpha=2)
        planes = planes / 16
    return planes
