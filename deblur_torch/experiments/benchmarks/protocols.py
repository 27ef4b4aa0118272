"""How each benchmark scores an image. A protocol maps (B, C, H, W) images and their batch to (B,) figures.

A figure is NaN for an image that has none, such as the PSNR of an empty region.
"""

from collections.abc import Callable
from contextlib import suppress

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.experiments.datasets import Batch
from deblur_torch.experiments.framework.scoring import studio_luma
from deblur_torch.experiments.registration import register_by_correlation, register_by_homography
from deblur_torch.metrics import align_by_shift, psnr, ssim, ssim_variant
from deblur_torch.ops import pad, to_grey

Figures = dict[str, Tensor]
Protocol = Callable[[Tensor, Batch], Figures]

_KOEHLER_BORDER = 60
_ALIGNED_STEPS, _ALIGNED_RIM = 50, 2


def _as_8_bits(image: Tensor) -> Tensor:
    return (image * 255).round() / 255


def _where_masked(mask: Tensor, figure: Tensor) -> Tensor:
    return figure.where(mask.flatten(1).any(1), torch.nan)


def plain(image: Tensor, batch: Batch) -> Figures:
    """PSNR and SSIM over the frame."""
    return {"psnr": psnr(image, batch["sharp"]), "ssim": ssim(image, batch["sharp"])}


def real_motion(image: Tensor, batch: Batch) -> Figures:
    """PSNR and SSIM over the true mask, and over the frame."""
    truth, mask = batch["sharp"], batch["mask"]
    return {
        "region_psnr": _where_masked(mask, psnr(image, truth, mask)),
        "region_ssim": _where_masked(mask, ssim_variant(image, truth, mask)),
        "frame_psnr": psnr(image, truth),
        "ssim": ssim(image, truth),
    }


def _aligned_psnr(image: Tensor, truth: Tensor) -> Tensor:
    """PSNR after an intensity match and a homography, over the shared pixels less a rim of 2."""
    moved, cut, valid = register_by_homography(image, truth, _ALIGNED_STEPS)
    outside = F.max_pool2d(F.pad(1 - valid, (_ALIGNED_RIM,) * 4, value=1), 2 * _ALIGNED_RIM + 1, 1)
    return _where_masked(1 - outside, psnr(moved, cut, 1 - outside))


def cameras(image: Tensor, batch: Batch) -> Figures:
    """PSNR and SSIM with no alignment, and ``aligned_psnr``, after an intensity match and a homography."""
    return {"aligned_psnr": _aligned_psnr(image, batch["sharp"])} | plain(image, batch)


def gopro(image: Tensor, batch: Batch) -> Figures:
    """GoPro and HIDE: PSNR and SSIM with no alignment. ``matlab_ssim`` is the form that most papers print.

    ``aligned_psnr`` is that of ``cameras``. It is no part of the benchmark, so it is NaN without OpenCV, and
    for an image that cannot be aligned.
    """
    truth = batch["sharp"]
    figures = plain(image, batch) | {"matlab_ssim": ssim_variant(image, truth, window="volume")}
    aligned = torch.full_like(figures["psnr"], torch.nan)
    for index in range(len(image)):
        with suppress(ImportError, ValueError):
            aligned[index] = _aligned_psnr(image[index, None], truth[index, None])[0]
    return figures | {"aligned_psnr": aligned}


def koehler(image: Tensor, batch: Batch) -> Figures:
    """PSNR after alignment.

    With the published ``frames``, it is the authors' figure: the 8-bit image is registered to each frame,
    and the best PSNR of the luma counts. With a single truth, it is the RGB PSNR of the truth without its
    outer 60 pixels, at the best whole-pixel shift.
    """
    if "frames" not in batch:
        reach = _KOEHLER_BORDER
        pair = align_by_shift(image, batch["sharp"], border=reach, max_shift=reach, steps_per_pixel=1)
        return {"psnr": psnr(*pair)}
    image = _as_8_bits(image)
    registered = (register_by_correlation(image, frame / 255) for frame in batch["frames"].unbind(1))
    by_frame = [psnr(to_grey(moved), to_grey(truth)) for moved, truth, _ in registered]
    return {"psnr": torch.stack(by_frame).amax(0)}


def realblur(image: Tensor, batch: Batch) -> Figures:
    """PSNR and SSIM of the 8-bit image after an intensity match and a homography, over the shared pixels."""
    registered = register_by_homography(_as_8_bits(image), batch["sharp"])
    return {"psnr": psnr(*registered), "ssim": ssim_variant(*registered)}


def reloblur(image: Tensor, batch: Batch) -> Figures:
    """PSNR and SSIM of the 8-bit image over the frame and over the mask, and PSNR after a homography.

    As in the authors' code, ``aligned_psnr`` counts the pixels that the warp leaves empty as exact.
    """
    image, truth = _as_8_bits(image), batch["sharp"]
    moved, cut, _ = register_by_homography(image, truth)
    figures = plain(image, batch) | {"aligned_psnr": psnr(moved, cut)}
    if "mask" in batch:
        for name, measure in (("region_psnr", psnr), ("region_ssim", ssim_variant)):
            figures[name] = _where_masked(batch["mask"], measure(image, truth, batch["mask"]))
    return figures


def _reduced(image: Tensor) -> Tensor:
    """Means of blocks that bring the shorter side near 256 pixels, as in Wang's ``ssim.m``."""
    factor = max(1, int(min(image.shape[-2:]) / 256 + 0.5))
    return F.avg_pool2d(pad(image, ((factor - 1) // 2, factor // 2) * 2, "symmetric"), factor)


def lai(image: Tensor, batch: Batch, max_shift: int = 10) -> Figures:
    """PSNR and SSIM of the 8-bit image's luma, without 15 border pixels, at the best quarter-pixel shift.

    Lai et al. rank methods by people's votes. This is the protocol of Ren, Zhang, Wang, Hu and Zuo,
    "Neural blind deconvolution using deep priors", whose SSIM first reduces the images. A ``max_shift``
    over 15 widens the border to match.
    """
    luma, truth = studio_luma(_as_8_bits(image)), studio_luma(batch["sharp"])
    pair = align_by_shift(luma, truth, border=max(15, max_shift), max_shift=max_shift)
    return {"psnr": psnr(*pair), "ssim": ssim(*map(_reduced, pair))}


def dpdd(image: Tensor, batch: Batch) -> Figures:
    """PSNR, scikit-image's default SSIM and the mean absolute error, with no rounding or alignment."""
    truth = batch["sharp"]
    return {
        "psnr": psnr(image, truth),
        "ssim": ssim_variant(image, truth, window="uniform"),
        "mae": (image - truth).abs().mean((1, 2, 3)),
    }
