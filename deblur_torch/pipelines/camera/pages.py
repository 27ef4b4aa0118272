"""The blur of a page of print: several starts and both gammas, compared by the fit of sparse ink."""

from collections.abc import Sequence

from torch import Tensor

from deblur_torch.estimation.pages import streak_along_lines
from deblur_torch.pipelines.camera.blur import FrameBlur
from deblur_torch.pipelines.camera.choices import resembles
from deblur_torch.pipelines.camera.limits import CameraLimits
from deblur_torch.pipelines.camera.stages import Stage

_CERTAINTY = 0.4
"""The shipped judge was trained with this for a kernel that was refined on print."""


def blurs_on_print(
    image: Tensor,
    mask: Tensor,
    starts: Sequence[FrameBlur],
    refiner: Stage,
    disk: FrameBlur | None = None,
    limits: CameraLimits | None = None,
) -> list[FrameBlur]:
    """The best of the shakes that were found by edges, and the best refined one, under the gamma that fits.

    A shake along the lines leaves their tops and bottoms sharp, and a search by edges then ends in a spot. So
    a streak is one more start. A search may also find the right path under the wrong gamma, so the winner is
    refined again under the gamma of each start.

    If ``disk`` stays a disk when it is refined, and fits about as well, that alone is returned, as defocus.
    """
    limits = limits or CameraLimits()

    def refined(blur: FrameBlur) -> tuple[float, FrameBlur]:
        fit = refiner(image, mask, blur.kernel.detach(), blur.gamma)
        return fit.misfit, blur._replace(kernel=fit.kernel, origin="print", certainty=_CERTAINTY)

    def best(*fits: tuple[float, FrameBlur]) -> tuple[float, FrameBlur]:
        return min(fits, key=lambda fit: fit[0])

    first, start = min(((refined(start), start) for start in starts), key=lambda pair: pair[0][0])
    _, along = refined(start._replace(kernel=streak_along_lines(image)))
    second = best(first, refined(along))
    misfit, blur = best(second, *(refined(second[1]._replace(gamma=other.gamma)) for other in starts))
    if disk is not None:
        rival, soft = best(*(refined(disk._replace(gamma=other.gamma)) for other in starts))
        if rival < limits.disk_misfit * misfit and resembles(soft, disk, limits):
            return [soft._replace(origin="defocus", certainty=disk.certainty)]
    return [start._replace(gamma=blur.gamma), blur]
