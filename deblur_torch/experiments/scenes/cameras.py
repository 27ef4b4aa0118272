"""From a scene's light to the file that an unknown camera writes."""

from torch import Tensor

from deblur_torch.degradation.camera import quantise
from deblur_torch.degradation.phone import Phone, simulate_phone
from deblur_torch.degradation.random.source import RandomSource


def phone_file(rng: RandomSource, light: Tensor, phone: Phone) -> Tensor:
    """``simulate_phone``, but with a real JPEG encoder and 8 bits."""
    photo = simulate_phone(light, phone._replace(jpeg_quality=None), rng.generator)
    return quantise(photo, round(phone.jpeg_quality or 100))
