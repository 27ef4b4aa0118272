"""Fourier burst accumulation, which needs no kernel and no network."""

import torch
from torch import Tensor

from deblur_torch.model.frames.alignment import warped
from deblur_torch.model.frames.flow import estimate_flow, inside, scaled_flow
from deblur_torch.ops.checks import check_image, check_values, is_outermost
from deblur_torch.ops.fourier import fast_shape, smoothed_spectrum
from deblur_torch.ops.padding import wrap_smoothly
from deblur_torch.ops.precision import full_precision

_REACH = 11.0
"""In pixels. It equals the paper's Gaussian, whose deviation is a fiftieth of the spectrum's side."""


def _aligned(frame: Tensor, frames: Tensor) -> Tensor:
    flow = scaled_flow(estimate_flow(frame.expand_as(frames), frames).steady, frames.shape)
    return torch.lerp(frame, warped(frames, flow), inside(flow))


def _accumulated(frames: Tensor, power: float) -> Tensor:
    height, width = frames.shape[-2:]
    shape, mean = fast_shape(frames.shape, (32, 32)), frames.mean((0, 2, 3), keepdim=True)
    spectra = torch.fft.rfft2(wrap_smoothly(frames - mean, shape), norm="ortho")
    magnitudes = smoothed_spectrum(spectra.abs().mean(1, keepdim=True), shape, _REACH)
    weights = (power * (magnitudes + 1e-8).log()).softmax(0)
    image = torch.fft.irfft2((weights * spectra).sum(0, keepdim=True), shape, norm="ortho")
    return image[..., :height, :width] + mean


@full_precision
def fourier_burst_accumulation(frames: Tensor, power: float = 11.0, align: bool = True) -> Tensor:
    """The mean of a burst's spectra ``V_i``, each weighted by ``|V_i|^p / sum_j |V_j|^p``.

    Shake only weakens a frequency, so the frame in which it is strongest holds it best. After Delbracio and
    Sapiro, "Burst deblurring: removing camera shake through Fourier burst accumulation". The magnitudes are
    averaged over the channels and smoothed. The frames are aligned by optical flow in place of matched
    features, and the paper's last denoising and sharpening are left out. What moves may leave a ghost.
    Gradients reach the frames, and stop at the flow.

    Args:
        frames: (T, C, H, W) in [0, 1], of one still scene.
        power: ``p``. 0 gives the plain mean, and a large one takes each frequency from a single frame.
        align: False if the frames are aligned already.

    Returns:
        (T, C, H, W): the accumulated picture in the geometry of each frame, not clamped.

    Examples:
        >>> import torch
        >>> from deblur_torch.model.frames import fourier_burst_accumulation
        >>> from deblur_torch.ops import convolve
        >>> sharp = torch.rand(1, 1, 64, 64, generator=torch.Generator().manual_seed(0))
        >>> frames = torch.cat([convolve(sharp, torch.ones(shape) / 7) for shape in ((1, 7), (7, 1))])
        >>> result = fourier_burst_accumulation(frames, align=False)
        >>> bool((result - sharp).norm() < 0.95 * (frames - sharp).norm())
        True
    """
    check_image(frames, "frames")
    if is_outermost(frames):
        check_values(frames)
    if not power >= 0:
        raise ValueError(f"power must be 0 or more, got {power}")
    if not align:
        return _accumulated(frames, power).repeat(len(frames), 1, 1, 1)
    return torch.cat([_accumulated(_aligned(frame, frames), power) for frame in frames.split(1)])
