"""The local pipeline of Askari Javaran's thesis on deblurring one moving object (chapter 6)."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.deconvolution.thesis import deconvolve_thesis
from deblur_torch.detection import blur_map, erode_mask, feather_mask, segment_pixons, split_regions
from deblur_torch.estimation.thesis import estimate_kernel_thesis
from deblur_torch.ops import Callback, estimate_noise
from deblur_torch.ops.boxes import bounding_box
from deblur_torch.ops.checks import as_blur_kernel, as_mask, image_operator
from deblur_torch.pipelines.result import Region, Restoration, Scene

_SMALLEST_SHARE = 0.005


@image_operator
def restore_thesis(
    image: Tensor,
    mask: Tensor | None = None,
    kernel: Tensor | None = None,
    *,
    detector: Callable[[Tensor], Tensor] = blur_map,
    segmenter: Callable[[Tensor], Tensor] = segment_pixons,
    kernel_estimator: Callable[..., Tensor] = estimate_kernel_thesis,
    deconvolver: Callable[..., Tensor] = deconvolve_thesis,
    kernel_size: int = 19,
    erosion: int = 5,
    feather: int = 10,
    most_regions: int = 4,
    callback: Callback | None = None,
) -> Restoration:
    """Find the blurred regions of each photo, and deconvolve each with its own kernel, as published.

    Chapter 6 of Askari Javaran's thesis on deblurring one moving object. The photo is faded out towards the
    region's outline, and the kernel is estimated from its edges inside the eroded region. The faded photo is
    deconvolved, and what that changes is added to the region.

    Departure: the fade is to the region's mean colour. The thesis's fade to black adds an edge that rings.

    This often makes a photo worse: the rim of a moving object is mixed with the sharp background, which no
    masked convolution describes, and nothing here checks the result. Gradients stop at the masks.

    Args:
        image: (B, C, H, W) in [0, 1].
        mask: (H, W) or (B, 1, H, W), in place of the detector and the segmenter.
        kernel: (h, w) or (B, 1, h, w), in place of the estimate.
        detector: from the image to a (B, 1, H, W) blur map.
        segmenter: from that map to a mask.
        kernel_estimator: is called as ``(image, size=, mask=, callback=)``.
        deconvolver: is called as ``(image, kernel, noise, callback=)``.
        kernel_size: the side of an estimated kernel in pixels. The thesis has 19.
        erosion: the radius in pixels of the disk that erodes a region. The thesis gives none.
        feather: the width of the fade in pixels. The thesis gives none.
        most_regions: how many are kept, the largest first. Detected ones must cover half a percent of the
            frame.
        callback: is called with an ``Iteration`` after each step of the stages.

    Returns:
        The restored photos in [0, 1], with their masks, blur maps and regions.
    """
    if most_regions < 1:
        raise ValueError(f"most_regions must be at least 1, got {most_regions}")
    evidence = detector(image) if mask is None else as_mask(mask, image)
    found = segmenter(evidence) if mask is None else evidence
    smallest = round(_SMALLEST_SHARE * found[0].numel()) if mask is None else 1
    kernels = None if kernel is None else as_blur_kernel(kernel, image).expand(len(image), -1, -1, -1)
    reach = kernel_size if kernels is None else max(kernels.shape[-2:])
    restored, covered, regions = image.clone(), torch.zeros_like(evidence), []

    for index in range(len(image)):
        for region in split_regions(found[index : index + 1], smallest, most_regions):
            window = (slice(index, index + 1), slice(None), *bounding_box(region, 2 * reach))
            crop, inside = image[window], region[:, :, *window[2:]].to(image)
            covered[window] += inside
            level = (crop * inside).sum((2, 3), keepdim=True) / inside.sum()
            faded = torch.lerp(level, crop, feather_mask(inside, feather))
            if kernels is not None:
                own = kernels[index : index + 1]
            elif (core := erode_mask(inside, erosion)).sum() >= kernel_size**2 and min(
                crop.shape[-2:]
            ) > reach:
                own = kernel_estimator(faded, size=kernel_size, mask=core, callback=callback)
            else:
                still = F.pad(image.new_ones(1, 1, 1, 1), (kernel_size // 2,) * 4)
                regions.append(Region(region, still, False, "too small to estimate a kernel", index=index))
                continue
            # The faded photo is flat outside the region, which would hide its noise from the deconvolver.
            sharp = deconvolver(faded, own, estimate_noise(crop), callback=callback)
            restored[window] = torch.where(inside > 0, crop + (sharp - faded), restored[window])
            regions.append(Region(region, own, True, "deconvolved under its mask", index=index))

    moved = {region.index for region in regions}
    scenes: list[Scene] = ["object" if index in moved else "sharp" for index in range(len(image))]
    return Restoration(restored.clamp(0, 1), covered, evidence.clamp(0, 1), regions, scenes)
