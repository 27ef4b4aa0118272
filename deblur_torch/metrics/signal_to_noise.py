"""The signal-to-noise ratio of a restoration."""

from torch import Tensor

from deblur_torch.metrics.fidelity import mse


def snr(image: Tensor, truth: Tensor) -> Tensor:
    """Signal-to-noise ratio of each image: ``10 log10(mean(image^2) / mean((image - truth)^2))``.

    It is equation 5-84 of Gonzalez and Woods, "Digital Image Processing". Both powers count as at least
    1e-12.

    Args:
        image: (B, C, H, W) in [0, 1].
        truth: the reference, of the same shape.

    Returns:
        (B,) in dB. Gradients reach both images.
    """
    error = mse(image, truth).clamp_min(1e-12)
    return 10 * (image.to(error.dtype).square().mean((1, 2, 3)).clamp_min(1e-12) / error).log10()
