"""The radius of a defocus disk, from the dark rings that it leaves in the spectrum."""

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.estimation.motion.periodogram import gradient_periodogram
from deblur_torch.estimation.window import informative_part
from deblur_torch.ops import to_grey
from deblur_torch.ops.checks import as_mask, image_operator
from deblur_torch.ops.fourier import frequencies

_WINDOW_SIDE = 1024
_TILE = 256
_RINGS = (2, 108)
_RADII_PER_PIXEL = 20
_STEPS = 12
# Means and precisions of Gaussian priors, in logs: the scene's level, slope and curvature, the unblurred
# share, and the noise's level and two curvatures. How they were chosen is not recorded.
_PRIOR_MEANS = (0.0, -0.3, 0.0, -2.5, 0.0, 0.0, 0.0)
_PRIOR_PRECISIONS = (1e-6, 1e-2, 1e-3, 1e-3, 1e-6, 1e-4, 1e-3)


def _log_ring_power(spectrum: Tensor) -> Tensor:
    """The mean log over each ring, (B, rings); unlike the mean, it is robust to one strong direction."""
    ring = (torch.hypot(*frequencies((_TILE, _TILE), spectrum)) * _TILE).round().long().flatten()
    values = (spectrum + 1e-20).log().flatten(1)
    totals = values.new_zeros(len(values), _TILE).index_add(1, ring, values)
    counts = values.new_zeros(_TILE).index_add(0, ring, values.new_ones(len(ring)))
    return (totals / counts.clamp_min(1)).narrow(1, _RINGS[0], _RINGS[1] - _RINGS[0])


def _misfits(measured: Tensor, radii: Tensor) -> Tensor:
    """The least cost (B, radii) of ``scene(f) (disk(f)^2 + leak envelope(f)) + noise``, by Gauss-Newton."""
    frequency = torch.arange(*_RINGS, dtype=radii.dtype, device=radii.device) / _TILE
    phase = (2 * torch.pi * frequency * radii.unsqueeze(1)).clamp_min(1e-3)
    disk = (2 * torch.special.bessel_j1(phase) / phase).square()
    envelope = 1 / (1 + phase**3 * torch.pi / 4)
    white = torch.sin(torch.pi * frequency).square()
    basis = torch.stack([torch.ones_like(frequency), (frequency / 0.03).log(), -10 * frequency.square()])
    noise_basis = torch.stack([torch.ones_like(frequency), -10 * frequency.square(), 100 * frequency**4])
    weight = (frequency + 0.1).reciprocal()
    weight = weight / weight.sum()
    usual, stiffness = (
        torch.tensor(values, dtype=radii.dtype).to(radii.device)
        for values in (_PRIOR_MEANS, _PRIOR_PRECISIONS)
    )

    measured = (measured - measured.narrow(1, 0, 4).mean(1, keepdim=True)).unsqueeze(1)
    floor = (measured - white.log()).amin(2, keepdim=True).expand(-1, len(radii), 1)
    fit = usual + F.pad(floor, (4, 2))
    for _ in range(_STEPS):
        shape, leak, noise = fit.split([3, 1, 3], 2)
        scene = (shape @ basis).clamp(-30, 30).exp()
        leaked, noise = scene * envelope * leak.exp(), (noise @ noise_basis).clamp(-30, 30).exp() * white
        model = scene * disk + leaked + noise
        residual = measured - model.log()
        cost = residual.square() @ weight + (fit - usual).square() @ stiffness
        noisy = (noise / model).unsqueeze(2)
        jacobian = torch.cat([(1 - noisy) * basis, (leaked / model).unsqueeze(2), noisy * noise_basis], 2)
        descent = (jacobian * residual.unsqueeze(2)) @ weight - stiffness * (fit - usual)
        curvature = (jacobian * weight) @ jacobian.mT + torch.diag(stiffness + 1e-3)
        fit = fit + torch.linalg.solve_ex(curvature, descent).result.clamp(-1, 1)
    return cost


@image_operator
def estimate_defocus(image: Tensor, mask: Tensor | None = None, *, max_radius: float = 25.0) -> Tensor:
    """Estimate the radius of the defocus disk; ``degradation.disk_kernel`` makes its kernel.

    A disk of radius r multiplies the spectrum by ``2 J1(2 pi r f) / (2 pi r f)``. For each r, in twentieths
    of a pixel, a smooth scene spectrum times that, plus smooth noise, is fitted to the photo's. The best r is
    a discrete choice, without gradients.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (H, W) or (B, 1, H, W), the region to measure. None is the whole frame.
        max_radius: the largest radius tried, in pixels. A quarter of the shorter side also limits it.

    Returns:
        (B,) in pixels. A sharp photo gives three or less.
    """
    if max_radius <= 0:
        raise ValueError(f"max_radius must be positive, got {max_radius}")
    grey = to_grey(image.detach())
    mask = torch.ones_like(grey) if mask is None else as_mask(mask, image)
    grey, mask = informative_part(grey, mask, _WINDOW_SIDE)
    spectrum = gradient_periodogram(grey, mask, _TILE)
    count = int(min(max_radius, min(grey.shape[-2:]) / 4) * _RADII_PER_PIXEL) + 1
    radii = torch.arange(count, dtype=grey.dtype, device=grey.device) / _RADII_PER_PIXEL
    best = radii.index_select(0, _misfits(_log_ring_power(spectrum), radii).argmin(1))
    return best * (spectrum.amax((1, 2)) > 0)
