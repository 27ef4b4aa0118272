"""From light to a file's values: the camera's response, noise, sharpening, quantisation and JPEG."""

import io
import math

import numpy as np
import torch
from PIL import Image
from torch import Generator, Tensor

from deblur_torch.degradation.noise import draw
from deblur_torch.ops.checks import check_image, check_values, is_outermost
from deblur_torch.ops.colour import GAMMA, to_encoded
from deblur_torch.ops.padding import pad
from deblur_torch.ops.precision import full_precision


def binomial_blur(image: Tensor, step: int = 1) -> Tensor:
    """Smooth by ``[1, 2, 1] / 4`` along both axes, with taps ``step`` pixels apart. Edge pixels repeat."""
    image = pad(image, step, "replicate")
    image = image[..., : -2 * step] + 2 * image[..., step:-step] + image[..., 2 * step :]
    return (image[..., : -2 * step, :] + 2 * image[..., step:-step, :] + image[..., 2 * step :, :]) / 16


def smoothed(planes: Tensor, octaves: int) -> Tensor:
    """``binomial_blur`` with steps of 1, 2, 4 and so on: for 1 to 4 octaves, deviations of 0.7 to 6.5."""
    for octave in range(octaves):
        planes = binomial_blur(planes, 2**octave)
    return planes


def _through_jpeg(levels: Tensor, quality: int) -> Tensor:
    """(C, H, W) bytes on the CPU, encoded and decoded again."""
    file = io.BytesIO()
    Image.fromarray(levels.permute(1, 2, 0).squeeze(2).numpy()).save(file, "JPEG", quality=quality)
    return torch.from_numpy(np.atleast_3d(np.array(Image.open(file))))


@full_precision
def quantise(image: Tensor, jpeg_quality: int | None = None) -> Tensor:
    """The image as an 8-bit file gives it back: ``round(255 clamp(image, 0, 1)) / 255``, then JPEG if asked.

    No gradients pass. JPEG is Pillow's, and runs on the CPU one image at a time.

    Args:
        image: (B, C, H, W). Values outside [0, 1] are clipped.
        jpeg_quality: from 0 to 100. None stores the levels without loss.

    Returns:
        (B, C, H, W) in [0, 1], in steps of 1 / 255.

    Examples:
        >>> (255 * quantise(torch.tensor([[[[-0.1, 0.3333, 2.0]]]]))).round()
        tensor([[[[  0.,  85., 255.]]]])
    """
    check_image(image)
    if is_outermost(image):
        check_values(image, any_scale=True)
    levels = (image.clamp(0, 1) * 255).round().byte()
    if jpeg_quality is not None:
        if jpeg_quality not in range(101):
            raise ValueError(f"jpeg_quality must be a whole number from 0 to 100, got {jpeg_quality!r}")
        levels = torch.stack([_through_jpeg(one, int(jpeg_quality)) for one in levels.cpu()]).permute(
            0, 3, 1, 2
        )
    return levels.to(image) / 255


@full_precision
def simulate_camera(
    light: Tensor,
    *,
    gamma: float = GAMMA,
    noise: float = 0.0,
    grey_noise: bool = False,
    sharpening: float = 0.0,
    jpeg_quality: int | None = None,
    generator: Generator | None = None,
) -> Tensor:
    """Turn linear light into an 8-bit photo: gamma, noise, sharpening, clipping and JPEG, in that order.

    With ``v = light^(1 / gamma) + noise * n`` for white Gaussian ``n``, and ``g`` the 3x3 binomial filter,
    the result is ``quantise(v + sharpening * (v - g * v), jpeg_quality)``. No gradients pass.

    Args:
        light: (B, C, H, W), where 1 is white. Brighter values saturate. Blur it first.
        gamma: the exponent of the response, over 0. 1 takes the values as already encoded.
        noise: the standard deviation of the noise, on the encoded scale [0, 1].
        grey_noise: whether the channels share one draw of the noise.
        sharpening: the gain of the unsharp mask. From -1 to 0 it smooths.
        jpeg_quality: from 0 to 100. None stores the levels without loss.
        generator: the source of the noise. None takes PyTorch's global one.

    Returns:
        (B, C, H, W) in [0, 1], in steps of 1 / 255.

    Examples:
        >>> (255 * simulate_camera(torch.tensor([[[[0.0, 0.18, 50.0]]]]))).round()
        tensor([[[[  0., 117., 255.]]]])
    """
    check_image(light, "light")
    if not (0 < gamma < math.inf and 0 <= noise < math.inf and math.isfinite(sharpening)):
        raise ValueError(
            "gamma must be over 0, noise 0 or more and sharpening finite, "
            f"got {gamma}, {noise} and {sharpening}"
        )
    image = light if gamma == 1 else to_encoded(light, gamma)
    if noise:
        image = image + noise * draw(torch.randn, image.narrow(1, 0, 1) if grey_noise else image, generator)
    if sharpening:
        image = torch.lerp(image, binomial_blur(image), -sharpening)
    return quantise(image, jpeg_quality)
