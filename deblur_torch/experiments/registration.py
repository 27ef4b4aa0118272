"""Registering an image to its truth, as the RealBlur and Köhler benchmarks do."""

from types import ModuleType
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


def opencv() -> ModuleType:
    try:
        import cv2
    except ImportError:
        raise ImportError("aligning by a homography needs OpenCV: pip install 'deblur-torch[flow]'") from None
    return cv2


def _array(image: Tensor) -> np.ndarray:
    return image.detach().float().permute(1, 2, 0).contiguous().cpu().numpy()


def find_homography(image: Tensor, truth: Tensor, steps: int = _ECC_STEPS) -> np.ndarray:
    """The 3x3 map from the pixels of ``truth`` to those of ``image``, both (C, H, W), by OpenCV's ECC."""
    cv2 = opencv()
    template, moving = (
        cv2.cvtColor(_array(each), cv2.COLOR_RGB2GRAY) if len(each) == 3 else _array(each)
        for each in (truth, image)
    )
    stop = (cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, steps, 0)
    start = np.eye(3, dtype=np.float32)
    try:
        return cv2.findTransformECC(
            template, moving, start, cv2.MOTION_HOMOGRAPHY, stop, np.empty(0, np.uint8), _ECC_SMOOTHING
        )[1]
    except cv2.error as error:
        raise ValueError(f"no homography aligns the image with its truth: {error.err}") from None


def warped(image: Tensor, matrix: np.ndarray) -> tuple[Tensor, Tensor]:
    """A (C, H, W) image read through ``matrix``, bicubically, and (1, H, W): 1 where it has pixels."""
    cv2, array = opencv(), _array(image)
    size, inverse = array.shape[1::-1], cv2.WARP_INVERSE_MAP
    moved = cv2.warpPerspective(
        array, matrix, size, flags=cv2.INTER_CUBIC | inverse, borderMode=cv2.BORDER_REFLECT
    )
    valid = cv2.warpPerspective(np.ones_like(array[..., 0]), matrix, size, flags=cv2.INTER_NEAREST | inverse)
    both = torch.from_numpy(np.dstack([moved, valid])).permute(2, 0, 1).to(image)
    return both[:-1], both[-1:]


def valid_margin(valid: Tensor) -> int:
    """The narrowest border that holds every pixel where the (..., H, W) mask is 0."""
    height, width = valid.shape[-2:]
    *_, rows, columns = (valid == 0).nonzero(as_tuple=True)
    depths = torch.stack([rows + 1, height - rows, columns + 1, width - columns]).amin(0)
    return int(depths.max()) if len(depths) else 0


def register_by_homography(image: Tensor, truth: Tensor, steps: int = _ECC_STEPS) -> Registered:
    """Match the intensity, then warp by the homography of greatest enhanced correlation coefficient.

    These are the steps and settings of RealBlur's evaluation, through the same OpenCV calls, on the CPU.

    Args:
        image: (B, C, H, W) in [0, 1].
        truth: the reference, of the same shape.
        steps: the iterations of the search.
    """
    pairs = zip(match_intensity(image, truth), truth, strict=True)
    results = [warped(one, find_homography(one, target, steps)) for one, target in pairs]
    moved, valid = map(torch.stack, zip(*results, strict=True))
    return Registered(moved * valid, truth * valid, valid)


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
