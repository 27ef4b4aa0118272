"""What a phone does to the light after the blur, as differentiable operators.

After Brooks et al., "Unprocessing images for learned raw denoising", and Rim et al., "Realistic blur
synthesis for learning image deblurring".
"""

from typing import NamedTuple

import torch
from kornia.color import CFA, raw_to_rgb, rgb_to_raw
from kornia.enhance import jpeg_codec_differentiable
from torch import Generator, Tensor
from torch.nn import functional as F

from deblur_torch.degradation.kernels import gaussian_kernel
from deblur_torch.degradation.noise import draw
from deblur_torch.ops.checks import check_image
from deblur_torch.ops.colour import to_encoded, to_grey
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.padding import pad
from deblur_torch.ops.precision import full_precision
from deblur_torch.ops.pyramid import rescale, resize

_TONE_SCALE = 1 / 48
_DENOISING_SIGMAS = (1.0, 2.0)


class Phone(NamedTuple):
    """The settings of ``simulate_phone``, in the order in which they act. The defaults do nothing."""

    shot_noise: float = 0.0
    """The deviation of the noise at white, in linear light. Its variance is proportional to the light."""
    read_noise: float = 0.0
    """The deviation that is added at every level."""
    mosaic: bool = False
    """Whether each pixel measures one colour of a Bayer pattern, and the others are interpolated."""
    denoising: float = 0.0
    """Detail of under about this deviation, in encoded values, is smoothed away; in colour, thrice that."""
    tone_mapping: float = 0.0
    """From 0 to 1: how far wide shadows and highlights are brought to the mean, in logs."""
    sharpening: float = 0.0
    """The gain of an unsharp mask on the brightness."""
    halo: float = 1.0
    """The deviation of that mask in pixels."""
    scale: float = 1.0
    """The size of the file over the sensor's."""
    jpeg_quality: float | None = None
    """From 1 to 100."""


def _smooth(image: Tensor, sigma: float) -> Tensor:
    return convolve(image, gaussian_kernel(sigma).to(image))


def _through_mosaic(light: Tensor) -> Tensor:
    """Bilinear demosaicing, corrected by the detail of the colour that each pixel measured."""
    height, width = light.shape[-2:]
    raw = rgb_to_raw(pad(light, (2, 2 + width % 2, 2, 2 + height % 2)), CFA.BG)
    plain = raw_to_rgb(raw, CFA.BG)
    around = F.avg_pool2d(pad(plain, 1), 3, 1)
    detail = raw - rgb_to_raw(around, CFA.BG)
    return (plain + detail - raw_to_rgb(detail, CFA.BG))[..., 2 : height + 2, 2 : width + 2]


def _denoised(image: Tensor, level: float) -> Tensor:
    """Each band is shrunk by its local energy, so edges stay and faint texture goes."""
    kept = torch.zeros_like(image)
    for octave, sigma in enumerate(_DENOISING_SIGMAS):
        coarse = _smooth(image, sigma)
        brightness = to_grey(image - coarse)
        for part, floor in ((brightness, level), (image - coarse - brightness, 3 * level)):
            energy = F.avg_pool2d(pad(part.square().mean(1, keepdim=True), 2, "replicate"), 5, 1)
            kept = kept + part * energy / (energy + (floor / 3**octave) ** 2)
        image = coarse
    return image + kept


def _tone_mapped(image: Tensor, amount: float) -> Tensor:
    wide = resize(rescale(to_grey(image), _TONE_SCALE), image.shape).clamp_min(0) + 0.1
    return image * (wide.mean((2, 3), keepdim=True) / wide) ** amount


@full_precision
def simulate_phone(light: Tensor, phone: Phone, generator: Generator | None = None) -> Tensor:
    """From linear light to a phone's photo: noise, mosaic, denoising, tones, sharpening, size and JPEG.

    The noise then is no longer white, and the finest detail is partly invented. Gradients reach the light.
    The result is not rounded to 8 bits: ``quantise`` does that.

    Args:
        light: (B, C, H, W), where 1 is white. Brighter values saturate. Blur it first.
        phone: the settings, such as from ``random_phone``. A grey image has no mosaic.
        generator: the source of the noise. None takes PyTorch's global one.

    Returns:
        (B, C, H scale, W scale) in [0, 1], gamma-encoded.

    Examples:
        >>> import torch
        >>> from deblur_torch.degradation import Phone, simulate_phone
        >>> simulate_phone(torch.rand(1, 3, 64, 64), Phone(0.01, mosaic=True, sharpening=1, scale=0.5)).shape
        torch.Size([1, 3, 32, 32])
    """
    check_image(light, "light")
    quality = 100 if phone.jpeg_quality is None else phone.jpeg_quality
    if not (min(phone[:-1]) >= 0 and min(phone.halo, phone.scale) > 0 and 1 <= quality <= 100):
        raise ValueError(
            f"settings must be 0 or more, halo and scale over 0, and jpeg_quality from 1 to 100, got {phone}"
        )
    if phone.shot_noise or phone.read_noise:
        variance = phone.shot_noise**2 * light.clamp(1e-6, 1) + phone.read_noise**2
        light = light + variance.sqrt() * draw(torch.randn, light, generator)
    light = light.clamp(0, 1)
    image = to_encoded(
        (_through_mosaic(light) if phone.mosaic and light.shape[1] == 3 else light).clamp(0, 1)
    )
    image = _denoised(image, phone.denoising) if phone.denoising else image
    image = _tone_mapped(image, phone.tone_mapping) if phone.tone_mapping else image
    if phone.sharpening:
        grey = to_grey(image)
        image = image + phone.sharpening * (grey - _smooth(grey, phone.halo))
    if phone.scale != 1:
        image = F.interpolate(image, scale_factor=phone.scale, mode="bicubic", antialias=True)
    image = image.clamp(0, 1)
    if phone.jpeg_quality is None:
        return image
    coded = jpeg_codec_differentiable(image.expand(-1, 3, -1, -1), image.new_full((1,), quality))
    return (coded if image.shape[1] == 3 else to_grey(coded)).clamp(0, 1)
