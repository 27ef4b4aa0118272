"""Registering a restoration to its truth as the RealBlur and Köhler benchmarks do."""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from deblur_torch.metrics import match_intensity
from deblur_torch.metrics.alignment import check_pair

_ECC_STEPS, _ECC_SMOOTHING = 100, 5


class Registered(NamedTuple):
    """A moved image and its truth, both zero outside ``valid``: the (B, 1, H, W) pixels that both show."""

    image: Tensor
    truth: Tensor
    valid: Tensor


def _warped(image: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """An (H, W, C) image warped onto its truth, with one more channel that is 1 where it has pixels."""
    try:
        import cv2
    except ImportError:
        raise ImportError("aligning by a homography needs OpenCV: pip install 'deblur-torch[flow]'") from None
    template, moving = (
        cv2.cvtColor(array, cv2.COLOR_RGB2GRAY) if array.shape[2] == 3 else array for array in (truth, image)
    )
    stop = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, _ECC_STEPS, 0)
    start = np.eye(3, dtype=np.float32)
    try:
        _, matrix = cv2.findTransformECC(
            template, moving, start, cv2.MOTION_HOMOGRAPHY, stop, np.empty(0, np.uint8), _ECC_SMOOTHING
        )
    except cv2.error as error:
        raise ValueError(f"no homography aligns the image with its truth: {error.err}") from None
    size, inverse = image.shape[1::-1], cv2.WARP_INVERSE_MAP
    moved = cv2.warpPerspective(
        image, matrix, size, flags=cv2.INTER_CUBIC | inverse, borderMode=cv2.BORDER_REFLECT
    )
    valid = cv2.warpPerspective(np.ones_like(template), matrix, size, flags=cv2.INTER_NEAREST | inverse)
    return np.dstack([moved, valid])


def register_by_homography(image: Tensor, truth: Tensor) -> Registered:
    """Match the intensity, then warp by the homography of greatest enhanced correlation coefficient.

    These are the steps and settings of RealBlur's evaluation, through the same OpenCV calls, on the CPU.

    Args:
        image: (B, C, H, W) in [0, 1].
        truth: the reference, of the same shape.
    """
    arrays = (
        tensor.detach().float().permute(0, 2, 3, 1).contiguous().cpu().numpy()
        for tensor in (match_intensity(image, truth), truth)
    )
    warped = torch.from_numpy(np.stack(list(map(_warped, *arrays)))).permute(0, 3, 1, 2).to(image)
    valid = warped[:, -1:]
    return Registered(warped[:, :-1] * valid, truth * valid, valid)


def register_by_correlation(image: Tensor, truth: Tensor) -> Registered:
    """Match the intensity, then move by the whole pixels at which the circular cross-correlation peaks.

    These are the steps of Köhler et al.'s evaluation.

    Args:
        image: (B, C, H, W) in [0, 1].
        truth: the reference, of the same shape.
    """
    check_pair(image, truth)
    height, width = image.shape[-2:]
    fixed, moving = (
        torch.fft.rfft2(grey - grey.mean((1, 2), True)) for grey in (truth.mean(1), image.mean(1))
    )
    peaks = torch.fft.irfft2(fixed * moving.conj(), s=(height, width)).flatten(1).argmax(1)
    moved, inside = match_intensity(image, truth), []
    for dim, size, peak in ((-2, height, peaks // width), (-1, width, peaks % width)):
        shift = torch.where(peak > size // 2, peak - size, peak).view(-1, 1, 1, 1)
        source = torch.arange(size, device=image.device).view(-1, *[1] * (-1 - dim)) - shift
        moved = moved.gather(dim, (source % size).expand_as(moved))
        inside.append((source >= 0) & (source < size))
    valid = (inside[0] & inside[1]).to(image)
    return Registered(moved * valid, truth * valid, valid)
