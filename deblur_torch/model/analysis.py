"""What the parts of the model pass to one another."""

from typing import NamedTuple

from torch import Tensor

from deblur_torch.deconvolution import Refocused
from deblur_torch.degradation.fields import BlurField
from deblur_torch.ops.iteration import Callback
from deblur_torch.ops.pyramid import resize


class Priors(NamedTuple):
    """How plausible each kind of blur is, (B,) in [0, 1]. What has a prior of 0 changes no pixel."""

    field: Tensor
    """Something moved on a path that the blur field describes."""
    objects: Tensor
    """Something moved in a still scene."""
    frame: Tensor
    """One blur covers the frame, and is not a subject's soft background."""
    defocus: Tensor
    """That blur is defocus, or all defocus is to be undone."""
    print: Tensor
    """The photo is a page of print."""
    night: Tensor
    """The photo is dark, with clipped lights."""
    soft: Tensor
    """The photo was enlarged, and has more pixels than detail."""


class Hints(NamedTuple):
    """What the caller knows of all photos of a batch."""

    priors: tuple[tuple[str, float], ...] = ()
    """Names in ``Priors``, with the values that replace the analyser's."""
    mask: Tensor | None = None
    """(B, 1, H, W): roughly where the blur is. It replaces the blur map, and limits the changes."""
    gamma: float | None = None
    """The power of the values that the exposure mixed. None leaves it to the candidates."""
    leave_panning: bool = False
    """Whether a photo that is more likely a panning shot than not gets priors of 0."""
    callback: Callback | None = None
    """Is called after each step of the solvers."""


class Analysis(NamedTuple):
    """What is known of a batch of photos before anything is restored."""

    image: Tensor
    """(B, C, H, W): the photos, smoothly filled where they are not valid."""
    valid: Tensor
    """(B, 1, H, W): 1 at the pixels that show the scene."""
    maps: Tensor
    """(B, 3, H / 4, W / 4): the log odds of motion blur, of being in focus, and else of defocus."""
    field: BlurField
    """Each pixel's path. It is zero in a photo whose priors rule out every candidate."""
    focus: Refocused | None
    """The photos in focus, and each pixel's defocus. None if no photo's priors ask for that."""
    priors: Priors
    """Which candidates are worth proposing."""
    panning: Tensor
    """(B,): the probability that a sharp subject was followed by the camera."""
    span: Tensor
    """(B,): the expected length in pixels of a blur over the frame."""
    longest_span: Tensor
    """(B,): the length that it is unlikely to pass."""
    hints: Hints
    """As the caller gave them, with the mask at the size of ``image``."""

    def motion_probability(self) -> Tensor:
        """The probability that each pixel is motion-blurred.

        Returns:
            (B, 1, H, W).
        """
        return resize(self.maps.narrow(1, 0, 1), self.image.shape).sigmoid()
