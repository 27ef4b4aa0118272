"""A moving object's outline at mid-exposure."""

import math

from torch import Tensor

from deblur_torch.detection.outline.network import OutlineNet, outline_evidence
from deblur_torch.ops.checks import as_blur_kernel, as_mask, image_operator
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.rotation import rotate
from deblur_torch.weights.networks import Weights, trained_network


@image_operator
def find_outline(image: Tensor, kernel: Tensor, mask: Tensor, *, weights: Weights = None) -> Tensor:
    """The probability that a moving object covered each pixel at mid-exposure.

    A U-Net reads the photo and two linear deconvolutions of it, turned so that the motion is horizontal.
    Gradients reach the image.

    Args:
        image: (B, C, H, W) in [0, 1].
        kernel: the object's motion, (h, w) or (B, 1, h, w). Shrink a photo whose streak is over 36 pixels.
        mask: (H, W) or (B, 1, H, W), which marks the object's whole streak, roughly.
        weights: a file from the ``train_outline`` experiment. None takes the shipped one.

    Returns:
        (B, 1, H, W) in [0, 1], the ``alpha`` that ``deconvolution.unmix`` takes.
    """
    network = trained_network(OutlineNet, "outline", weights, image)
    kernel = as_blur_kernel(kernel, image).expand(len(image), -1, -1, -1)
    length, angle = equivalent_streak(kernel)
    side = 2 * math.ceil(math.hypot(*image.shape[-2:]) / 2)
    evidence = rotate(outline_evidence(image, kernel, as_mask(mask, image)), -angle, (side, side))
    upright = network(evidence, length).sigmoid()
    mirrored = network(evidence.flip(-2, -1), length).sigmoid().flip(-2, -1)
    return rotate((upright + mirrored) / 2, angle, image.shape).clamp(0, 1)
