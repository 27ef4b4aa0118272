"""The network that removes what a blind kernel's errors leave in a deconvolved photo."""

import torch
from torch import Tensor
from torch.fft import irfft2, rfft2

from deblur_torch.deconvolution.gains import (
    MULTIPLE,
    OCTAVES,
    PLANES,
    GainNet,
    bands_of,
    compressed,
    described,
)
from deblur_torch.deconvolution.half_quadratic import crop
from deblur_torch.model.candidates.frame.estimator import FrameBlur
from deblur_torch.ops import fast_size, pad, transfer_function, wrap_smoothly
from deblur_torch.ops.fourier import power
from deblur_torch.ops.moments import equivalent_streak

MODEL = "deringer"

_WEAK_GAINS = (0.3, 0.1, 0.03)
"""The change is split by whether the kernel passes a frequency with less than about these gains."""
_MISFITS, _CONSTANTS, _PHOTO_OCTAVES = 2, 4, 2
_MARGIN = 32


def ringing_clues(photo: Tensor, restored: Tensor, blur: FrameBlur) -> tuple[Tensor, Tensor]:
    """Grey planes, and (B, 4, 1, 1) numbers that describe the blur.

    The planes are the change at the frequencies that the kernel weakens, where its errors are amplified; the
    part of the photo that the restoration does not explain; and that part traced back along the kernel.
    """
    kernel, gamma = blur.kernel, blur.gamma.view(-1, 1, 1, 1)
    height, width = (2 * fast_size((max(side, kernel.shape[-1]) + _MARGIN) // 2) for side in photo.shape[-2:])
    shape, grey = (height, width), photo.mean(1, keepdim=True)
    transfer = transfer_function(kernel, shape)
    gain, change = power(transfer), rfft2(restored.mean(1, keepdim=True) - grey, s=shape)
    weak = [change * (limit**2 / (gain + limit**2)) for limit in _WEAK_GAINS]

    light, seen = (each.clamp_min(1e-4).pow(gamma).mean(1, keepdim=True) for each in (restored, photo))
    expected = crop(irfft2(rfft2(wrap_smoothly(light, shape)) * transfer, s=shape), photo.shape)
    misfit = seen.pow(1 / gamma) - expected.clamp_min(1e-4).pow(1 / gamma)
    traced = rfft2(misfit, s=shape) * transfer.conj_physical() * (gain + _WEAK_GAINS[1] ** 2).rsqrt()
    planes = crop(irfft2(torch.cat([*weak, traced], 1), s=shape), photo.shape)

    length, area = equivalent_streak(kernel)[0] + 1, 1 / kernel.square().sum((1, 2, 3))
    constants = torch.stack([length.log() - 2.5, (area / length).log(), blur.gamma - 1.6, blur.zoom.log()], 1)
    return torch.cat([planes, misfit], 1), constants[..., None, None]


class Deringer(GainNet):
    """Takes back the ripples and the noise of a deconvolution, and keeps the detail that the photo supports.

    See Vasu, Maligireddy and Rajagopalan, "Non-blind deblurring: handling kernel uncertainty with CNNs".
    """

    def __init__(self) -> None:
        clues = len(_WEAK_GAINS) + _MISFITS
        super().__init__(PLANES + clues + _PHOTO_OCTAVES + 3 + _CONSTANTS, OCTAVES + clues + 1)

    def forward(self, photo: Tensor, restored: Tensor, clues: Tensor, constants: Tensor) -> Tensor:
        """What to add to ``restored``, (B, 3, H, W), given its ``ringing_clues``."""
        bands, change = bands_of(restored), restored - photo
        colour = change - change.mean(1, keepdim=True)
        given = bands_of(photo.mean(1, keepdim=True), _PHOTO_OCTAVES)
        weak, misfits = clues.split([len(_WEAK_GAINS), _MISFITS], 1)
        inputs = [
            described(restored, bands),
            compressed(torch.cat([weak, 2 * misfits, 4 * given[0], 2 * given[1], colour], 1)),
            constants.expand(-1, -1, *photo.shape[-2:]),
        ]
        return self.change_of(torch.cat(inputs, 1), [*bands, *clues.split(1, 1), colour])[0]

    def cleaned(self, photo: Tensor, restored: Tensor, blur: FrameBlur) -> Tensor:
        """``restored`` without its artefacts, for colour or grey photos of any size."""
        margins = (0, -photo.shape[3] % MULTIPLE, 0, -photo.shape[2] % MULTIPLE)
        clues, constants = ringing_clues(photo, restored, blur)
        planes = (photo.expand(-1, 3, -1, -1), restored.expand(-1, 3, -1, -1), clues)
        change = crop(self(*(pad(each, margins, "replicate") for each in planes), constants), photo.shape)
        return (restored + (change if photo.shape[1] == 3 else change.mean(1, keepdim=True))).clamp(0, 1)
