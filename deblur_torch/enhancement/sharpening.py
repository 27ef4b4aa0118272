"""The default sharpener: undo the slight blur that the photo shows, as far as its noise allows."""

import torch
from torch import Tensor

from deblur_torch.degradation.kernels import gaussian_kernel
from deblur_torch.enhancement.softness import estimate_softness
from deblur_torch.filters.rank import maximum, minimum
from deblur_torch.filters.restoration import noise_variance, wiener_filter
from deblur_torch.filters.windows import box_mean, gaussian_mean, trim
from deblur_torch.ops.checks import image_operator, per_image
from deblur_torch.ops.colour import to_grey
from deblur_torch.ops.convolution import convolve
from deblur_torch.ops.padding import pad

# These constants were chosen on BSDS500.
_WIDEST = 2.5
_UNSEEN_VARIANCE = 0.35  # texture makes edges read as crisper than they are
_KERNEL_SIZE = 17
_LEAST_NOISE = 0.004
_SHARE = 0.6  # some of the softness is the scene's own
_ACTIVE = 0.36  # ten times the share of white noise that falls in the middle band
_OVERSHOOT = 0.2
_HALO_WINDOW = 5


def limit_halos(sharpened: Tensor, original: Tensor, overshoot: float) -> Tensor:
    """Keep each value within the range of the original's 5x5 window, widened by a share of that range."""
    low, high = minimum(original, _HALO_WINDOW), maximum(original, _HALO_WINDOW)
    slack = overshoot * (high - low)
    return sharpened.clamp(low - slack, high + slack)


def _detail_share(luma: Tensor, variance: Tensor) -> Tensor:
    """Near 1 where a middle band of frequencies holds more than noise; near 0 on flats and on even ramps."""
    energy = box_mean((gaussian_mean(luma, 1.0) - gaussian_mean(luma, 2.0)).square(), 5)
    return 1 - 1 / (1 + (energy / (_ACTIVE * variance)).square())


@image_operator
def sharpen(
    image: Tensor,
    amount: float | Tensor = 1.0,
    *,
    sigma: float | Tensor | None = None,
    noise: float | Tensor | None = None,
) -> Tensor:
    """Sharpen a slightly soft photo with little halo or added grain, and no change of hue.

    A Wiener filter estimates the luma X before a Gaussian blur G. The luma gains ``0.6 (X - G * X)``, except
    where it varies no more than its noise, and is held near the range of its 5x5 neighbours. That change is
    added to every channel alike, as far as none clips, which keeps the hue exactly. Gradients reach the image
    and all three settings.

    Args:
        image: (B, C, H, W) in [0, 1].
        amount: the factor on the change, a number or (B,).
        sigma: G's standard deviation in pixels, in (0, 2.5]; a number or (B,). None takes
            ``estimate_softness``, held between 0.6 and 2.5.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.

    Returns:
        (B, C, H, W) in [0, 1].

    Examples:
        >>> import torch
        >>> from deblur_torch.enhancement import sharpen
        >>> soft = (0.2 + 0.6 * torch.linspace(-16, 16, 32).sigmoid()).expand(1, 1, 32, 32)
        >>> bool(sharpen(soft).diff().max() > soft.diff().max())
        True
    """
    if isinstance(sigma, int | float) and not 0 < sigma <= _WIDEST:
        raise ValueError(f"sigma must lie in (0, {_WIDEST}], got {sigma}; use deconvolve for a wider blur")
    luma = to_grey(image)
    if sigma is None:
        sigma = (estimate_softness(luma).square() + _UNSEEN_VARIANCE).sqrt().clamp_max(_WIDEST)
    kernel = gaussian_kernel(per_image(sigma, image, "sigma"), _KERNEL_SIZE)
    variance = noise_variance(luma, noise) + _LEAST_NOISE**2
    estimate = wiener_filter(pad(luma, _KERNEL_SIZE), kernel, variance.sqrt())
    lost = trim(estimate - convolve(estimate, kernel), _KERNEL_SIZE)
    restored = limit_halos(luma + _SHARE * lost * _detail_share(luma, variance), luma, _OVERSHOOT)
    change = per_image(amount, image, "amount") * (restored - luma)
    room_below, room_above = image.amin(1, keepdim=True), 1 - image.amax(1, keepdim=True)
    return image + torch.clamp(change, -room_below.clamp_min(0), room_above.clamp_min(0))
