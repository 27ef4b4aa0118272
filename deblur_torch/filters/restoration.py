"""Linear restoration filters: one multiplication in the Fourier domain undoes a known blur.

After Gonzalez and Woods, "Digital Image Processing", sections 5.7 to 5.10, whose equation numbers these are.
``kernel`` is (h, w), (B, 1, h, w) or a description such as ``"motion:15,30"`` (see ``named_kernel``).
``noise`` is a standard deviation, a number or (B,); None estimates it. Unless ``periodic``, the image is
extended so that its edges fade into each other, and that margin is blurred. Gradients reach the image, the
kernel and the weights.
"""

import torch
from torch import Tensor

from deblur_torch.degradation.blurs import named_kernel
from deblur_torch.filters.frequency import low_pass_response, radial
from deblur_torch.ops.checks import as_blur_kernel, check_image, image_operator, per_image
from deblur_torch.ops.derivatives import derivative_power
from deblur_torch.ops.fourier import fast_shape, frequencies, power, transfer_function
from deblur_torch.ops.noise_level import estimate_noise
from deblur_torch.ops.padding import wrap_smoothly

_TINY = 1e-12
_LEAST_NOISE = 1e-4
_LEAST_MARGIN = 16
_LOG_GAMMA_RANGE = (-16.0, 8.0)
_BISECTIONS = 9


class _Blurred:
    """The spectra of an image and its kernel on one grid, and the way back from it."""

    def __init__(self, image: Tensor, kernel: Tensor | str, periodic: bool) -> None:
        kernel = as_blur_kernel(named_kernel(kernel), image)
        margin = [max(2 * side, _LEAST_MARGIN) for side in kernel.shape[-2:]]
        self.image = image
        self.shape = tuple(image.shape[-2:]) if periodic else fast_shape(image.shape, margin)
        self.transfer = transfer_function(kernel, self.shape)
        self.gain = power(self.transfer)
        self.spectrum = self.transform(image)
        if not periodic:
            # The margin must look blurred too: what the kernel cannot have made would ring.
            extended = torch.fft.irfft2(self.spectrum * self.transfer, s=self.shape, norm="ortho")
            extended.narrow(-2, 0, image.shape[-2]).narrow(-1, 0, image.shape[-1]).copy_(image)
            self.spectrum = torch.fft.rfft2(extended, norm="ortho")

    def transform(self, image: Tensor) -> Tensor:
        return torch.fft.rfft2(wrap_smoothly(image, self.shape), norm="ortho")

    def filtered(self, response: Tensor) -> Tensor:
        full = torch.fft.irfft2(self.spectrum * response, s=self.shape, norm="ortho")
        return full.narrow(-2, 0, self.image.shape[-2]).narrow(-1, 0, self.image.shape[-1])

    def divided(self, denominator: Tensor) -> Tensor:
        return self.filtered(self.transfer.conj() / denominator.clamp_min(_TINY))

    def roughness(self) -> Tensor:
        """Minus the Laplacian's transfer function."""
        return derivative_power("x", self.shape, self.image) + derivative_power("y", self.shape, self.image)


def noise_variance(image: Tensor, noise: float | Tensor | None) -> Tensor:
    """The (B, 1, 1, 1) variance for a deviation that is given, or estimated if None. It is never zero."""
    if isinstance(noise, int | float) and not noise >= 0:
        raise ValueError(f"noise must be zero or more, got {noise}")
    deviation = per_image(estimate_noise(image) if noise is None else noise, image, "noise")
    return deviation.clamp_min(_LEAST_NOISE).square()


def _weight(value: float | Tensor, image: Tensor, name: str) -> Tensor:
    if not isinstance(value, Tensor) and not value >= 0:
        raise ValueError(f"{name} must be zero or more, got {value}")
    return per_image(value, image, name)


def _noise_to_signal(
    blurred: _Blurred, noise: float | Tensor | None, ratio: float | Tensor | None, reference: Tensor | None
) -> Tensor:
    image = blurred.image
    if ratio is not None:
        return _weight(ratio, image, "ratio")
    variance = noise_variance(image, noise)
    if reference is not None:
        check_image(reference, "reference")
        if reference.shape != image.shape:
            raise ValueError(
                f"image has shape {tuple(image.shape)} but reference has {tuple(reference.shape)}"
            )
        return variance / power(blurred.transform(reference.to(image))).clamp_min(_TINY)
    roughness = blurred.roughness()
    slope_power = (power(blurred.spectrum) - variance) * roughness

    def level(weights: Tensor) -> Tensor:
        return (weights * slope_power).mean((1, 2, 3), True) / (weights * blurred.gain).mean(
            (1, 2, 3), True
        ).clamp_min(_TINY)

    # Photos fall off a little faster than 1 / f^2, so c is fitted where it matters: the highest frequencies
    # that the blur lets through. Noise can upset that fit, and the broad one then bounds it from below.
    fitted = torch.maximum(level(blurred.gain * roughness), level(blurred.gain) / 8)
    return variance * roughness / fitted.clamp_min(_TINY)


@image_operator
def inverse_filter(
    image: Tensor,
    kernel: Tensor | str = "gaussian:1",
    *,
    cutoff: float | None = 0.25,
    order: int = 10,
    floor: float = 0.01,
    periodic: bool = False,
) -> Tensor:
    """The inverse filter, ``G / H``, under a Butterworth low-pass.

    Gonzalez and Woods, "Digital Image Processing", equation 5-78.

    Args:
        image: (B, C, H, W) in [0, 1].
        kernel: the blur H: (h, w), (B, 1, h, w), or a description such as ``"motion:15,30"``.
        cutoff: the low-pass's, in cycles per pixel. None leaves it out.
        order: the order of a Butterworth filter.
        floor: where ``|H|`` is under this, the gain falls to zero with H, in place of growing without bound.
        periodic: whether to take the image as periodic. If not, it is padded smoothly.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image and the kernel.
    """
    blurred = _Blurred(image, kernel, periodic)
    response = blurred.transfer.conj() / blurred.gain.clamp_min(max(floor**2, _TINY))
    if cutoff is not None:
        distance = radial(*frequencies(blurred.shape, image))
        response = response * low_pass_response(distance, cutoff, "butterworth", order)
    return blurred.filtered(response)


@image_operator
def wiener_filter(
    image: Tensor,
    kernel: Tensor | str = "gaussian:1",
    noise: float | Tensor | None = None,
    *,
    ratio: float | Tensor | None = None,
    reference: Tensor | None = None,
    periodic: bool = False,
) -> Tensor:
    """The Wiener filter for white noise, ``conj(H) G / (|H|^2 + Sn / Sf)``.

    Sn and Sf are the power spectra of the noise and the scene. Gonzalez and Woods, "Digital Image
    Processing", equations 5-81 and 5-85.

    Args:
        image: (B, C, H, W) in [0, 1].
        kernel: the blur H: (h, w), (B, 1, h, w), or a description such as ``"motion:15,30"``.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        ratio: a constant in place of ``Sn / Sf``, a number or (B,).
        reference: an image of the same shape whose power spectrum is Sf. None takes that of a typical photo,
            ``c / f^2``, with c fitted to the blurred image.
        periodic: whether to take the image as periodic. If not, it is padded smoothly.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the kernel, the noise and the ratio.

    Examples:
        >>> import torch
        >>> from deblur_torch.filters import wiener_filter
        >>> from deblur_torch.degradation import add_blur
        >>> sharp = torch.nn.functional.pad(torch.full((1, 1, 8, 8), 0.8), (12, 12, 12, 12))
        >>> blurred = add_blur(sharp, "gaussian:1")
        >>> restored = wiener_filter(blurred, "gaussian:1", noise=0.001)
        >>> bool((restored - sharp).norm() < (blurred - sharp).norm())
        True
    """
    blurred = _Blurred(image, kernel, periodic)
    return blurred.divided(blurred.gain + _noise_to_signal(blurred, noise, ratio, reference))


@image_operator
def geometric_mean_filter(
    image: Tensor,
    kernel: Tensor | str = "gaussian:1",
    noise: float | Tensor | None = None,
    *,
    alpha: float = 0.25,
    beta: float = 1.0,
    ratio: float | Tensor | None = None,
    reference: Tensor | None = None,
    periodic: bool = False,
) -> Tensor:
    """The geometric mean filter, ``inverse^alpha * Wiener^(1 - alpha)``, with ``beta Sn / Sf`` in the latter.

    Gonzalez and Woods, "Digital Image Processing", equation 5-99.

    Args:
        image: (B, C, H, W) in [0, 1].
        kernel: the blur H: (h, w), (B, 1, h, w), or a description such as ``"motion:15,30"``.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        alpha: in [0, 1]. 1 is the inverse filter, 0 the parametric Wiener filter, and 0.5 spectrum
            equalisation.
        beta: the factor on the noise-to-signal ratio, zero or more.
        ratio: a constant in place of ``Sn / Sf``, a number or (B,).
        reference: an image of the same shape whose power spectrum is Sf. None takes that of a typical photo,
            ``c / f^2``, with c fitted to the blurred image.
        periodic: whether to take the image as periodic. If not, it is padded smoothly.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the kernel, the noise and the ratio.
    """
    if not 0 <= alpha <= 1:
        raise ValueError(f"alpha must lie in [0, 1], got {alpha}")
    blurred = _Blurred(image, kernel, periodic)
    gain = blurred.gain.clamp_min(_TINY)
    damped = gain + _weight(beta, image, "beta") * _noise_to_signal(blurred, noise, ratio, reference)
    return blurred.divided(gain**alpha * damped ** (1 - alpha))


def _gamma_for_noise(blurred: _Blurred, penalty: Tensor, variance: Tensor) -> Tensor:
    """Bisect, then interpolate within the last bracket, which lets gradients pass."""

    def excess(log_gamma: Tensor) -> Tensor:
        damping = log_gamma.exp() * penalty
        residual = blurred.filtered(damping / (blurred.gain + damping).clamp_min(_TINY))
        return residual.square().mean((1, 2, 3), keepdim=True) / variance - 1

    low, high = (torch.full_like(variance, end) for end in _LOG_GAMMA_RANGE)
    with torch.no_grad():
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            too_smooth = excess(middle) > 0
            low, high = torch.where(too_smooth, low, middle), torch.where(too_smooth, middle, high)
    below, above = excess(low), excess(high)
    return torch.lerp(low, high, (-below / (above - below).clamp_min(1e-6)).clamp(0, 1)).exp()


@image_operator
def constrained_least_squares(
    image: Tensor,
    kernel: Tensor | str = "gaussian:1",
    noise: float | Tensor | None = None,
    *,
    gamma: float | Tensor | None = None,
    periodic: bool = False,
) -> Tensor:
    """The smoothest image that fits the data: ``conj(H) G / (|H|^2 + gamma |P|^2)``, with P the Laplacian.

    Gonzalez and Woods, "Digital Image Processing", equations 5-89 to 5-98.

    Args:
        image: (B, C, H, W) in [0, 1].
        kernel: the blur H: (h, w), (B, 1, h, w), or a description such as ``"motion:15,30"``.
        noise: the noise's standard deviation on the scale [0, 1], a number or (B,). None estimates it.
        gamma: the weight of smoothness, a number or (B,). None finds the one at which the residual has the
            power of the noise.
        periodic: whether to take the image as periodic. If not, it is padded smoothly.

    Returns:
        (B, C, H, W), not clipped. Gradients reach the image, the kernel, the noise and gamma.
    """
    blurred = _Blurred(image, kernel, periodic)
    penalty = blurred.roughness().square()
    if gamma is None:
        gamma = _gamma_for_noise(blurred, penalty, noise_variance(image, noise))
    return blurred.divided(blurred.gain + _weight(gamma, image, "gamma") * penalty)
