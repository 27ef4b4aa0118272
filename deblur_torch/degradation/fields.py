"""Motion blur that differs from pixel to pixel: a path for each pixel, the blur, and its adjoint."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import torch
from torch import Tensor

from deblur_torch.ops.checks import image_operator
from deblur_torch.ops.constants import is_tracing
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.pyramid import resize
from deblur_torch.ops.sampling import sample_at, splat_at

_TRACED_SAMPLES = 32


class BlurField(NamedTuple):
    """The path ``t streak + 4 t^2 bend``, for t from -1/2 to 1/2, of what each pixel shows at mid-exposure.

    Vectors are x and y (downwards) in pixels. A photo does not show which way time ran, so ``streak`` and
    ``-streak`` are the same blur.
    """

    streak: Tensor
    """(B, 2, H, W): from one end of the path to the other."""
    bend: Tensor
    """(B, 2, H, W): how far both ends lie from those of the steady, straight path. Its part across the
    streak is curvature, and its part along the streak a change of speed."""
    uncertainty: Tensor
    """(B, 1, H, W): the expected error of the streak in pixels, zero if it is known exactly."""

    @classmethod
    def of(cls, streak: Tensor, bend: Tensor | None = None) -> "BlurField":
        """An exactly known field, whose uncertainty is zero.

        Args:
            streak: (B, 2, H, W), x and y (downwards) in pixels from end to end.
            bend: (B, 2, H, W) in pixels. None gives straight paths at constant speed.

        Returns:
            The field.

        Examples:
            >>> import torch
            >>> from deblur_torch.degradation import BlurField
            >>> field = BlurField.of(torch.tensor([3.0, -3.0]).view(1, 2, 1, 1))
            >>> round(field.length.item(), 2), round(field.angle.item())
            (4.24, 45)
        """
        bend = torch.zeros_like(streak) if bend is None else bend
        return cls(streak, bend, torch.zeros_like(streak.narrow(1, 0, 1)))

    @property
    def length(self) -> Tensor:
        """(B, 1, H, W): pixels from end to end."""
        return (self.streak.square().sum(1, keepdim=True) + 1e-12).sqrt()

    @property
    def heading(self) -> Tensor:
        """(B, 2, H, W): cosine and sine of twice the angle, which are the same for both signs."""
        x, y = (self.streak / self.length).split(1, 1)
        return torch.cat([x * x - y * y, -2 * x * y], 1)

    @property
    def angle(self) -> Tensor:
        """(B, 1, H, W): degrees counter-clockwise from the x axis, in [-90, 90)."""
        x, y = self.streak.split(1, 1)
        return (torch.atan2(-y, x).rad2deg() + 90) % 180 - 90

    def map(self, function: Callable[[Tensor], Tensor]) -> "BlurField":
        """Apply a function to each of the field's three tensors.

        Args:
            function: such as a crop or a move to another device. It must not turn or rescale the picture.

        Returns:
            A new field.
        """
        return BlurField(*(function(part) for part in self))

    def resized(self, shape: Sequence[int]) -> "BlurField":
        """The same motion in a resized picture: the paths are resampled, and scaled with it.

        Args:
            shape: ends in the new (H, W), which has about the same aspect ratio.

        Returns:
            A field of that size.
        """
        if tuple(shape[-2:]) == self.streak.shape[-2:]:
            return self
        scale = math.sqrt(shape[-2] * shape[-1] / self.streak.shape[-2:].numel())
        length = self.length * scale
        streak = streak_from(resize(self.heading * length, shape), resize(length, shape))
        return BlurField(streak, resize(self.bend * scale, shape), resize(self.uncertainty * scale, shape))


def streak_like(kernel: Tensor) -> Tensor:
    """The (B, 2, 1, 1) streaks that (B, 1, h, w) kernels most resemble."""
    length, angle = (value.view(-1, 1, 1, 1) for value in equivalent_streak(kernel))
    doubled = angle * (torch.pi / 90)
    return streak_from(torch.cat([doubled.cos(), doubled.sin()], 1), length)


def squared_distance(first: Tensor, second: Tensor) -> Tensor:
    """(B, 1, H, W), between two (B, 2, H, W) streaks, whose signs do not count."""
    return torch.minimum(*[(first + sign * second).square().sum(1, True) for sign in (1, -1)])


def streak_from(heading: Tensor, length: Tensor) -> Tensor:
    """(B, 2, H, W) streaks from the cosine and sine of twice their angle, at any scale, and their length."""
    angle = torch.atan2(heading.narrow(1, 1, 1), heading.narrow(1, 0, 1) + 1e-9) / 2
    return torch.cat([length * angle.cos(), -length * angle.sin()], 1)


def as_field(field: BlurField | Tensor, image: Tensor) -> BlurField:
    """A field, or its streaks alone, checked against the image and given its batch size, dtype and device."""
    if isinstance(field, Tensor) and field.ndim == 4:
        field = BlurField.of(field)
    if not isinstance(field, BlurField):
        raise TypeError(f"field must be a BlurField or (B, 2, H, W) streaks, got {type(field).__name__}")
    for name, part, channels in zip(field._fields, field, (2, 2, 1), strict=True):
        wanted = (len(image), channels, *image.shape[-2:])
        if tuple(part.shape) not in (wanted, (1, *wanted[1:])):
            raise ValueError(f"the field's {name} must have shape {wanted}, got {tuple(part.shape)}")
        if not (is_tracing() or part.isfinite().all()):
            raise ValueError(f"the field's {name} holds NaN or infinite values")
    return field.map(lambda part: part.to(image).expand(len(image), -1, -1, -1))


def mean_along_paths(move: Callable[[Tensor], Tensor], streak: Tensor, bend: Tensor, samples: int) -> Tensor:
    """The mean of ``move(-path(t))`` over the middles of ``samples`` equal parts of the exposure."""
    times = ((index + 0.5) / samples - 0.5 for index in range(samples))
    moved = (move(torch.add(bend * (-4 * time * time), streak, alpha=-time)) for time in times)
    return sum(moved, next(moved)) / samples


def _integrate(
    move: Callable[[Tensor, Tensor], Tensor], image: Tensor, field: BlurField | Tensor, samples: int | None
) -> Tensor:
    field = as_field(field, image)
    if samples is not None:
        if samples < 1:
            raise ValueError(f"samples must be at least 1, got {samples}")
        return mean_along_paths(lambda offset: move(image, offset), field.streak, field.bend, samples)
    if is_tracing():
        return _integrate(move, image, field, _TRACED_SAMPLES)
    # Each image takes its own count, so that its result does not depend on its batch mates.
    fastest = (field.length + 4 * torch.hypot(*field.bend.split(1, 1))).detach().amax((1, 2, 3), keepdim=True)
    counts = (fastest + 0.5).floor() + 1
    total = torch.zeros_like(image)
    for index in range(int(counts.max())):
        time = (index + 0.5) / counts - 0.5
        total = total + (index < counts) * move(image, -time * (field.streak + 4 * time * field.bend))
    return total / counts


@image_operator
def apply_blur_field(image: Tensor, field: BlurField | Tensor, samples: int | None = None) -> Tensor:
    """Blur each pixel along its own path: ``y(p) = mean over t of x(p - path(p, t))``.

    The operator is linear in the image, and repeats the edge pixels beyond the frame. With the same path
    everywhere it is convolution with that path's kernel. After Zhang, Wang, Maybank and Tao, "Exposure
    trajectory recovery from motion blur". Gradients reach the image, the streak and the bend.

    Args:
        image: (B, C, H, W). Pass linear light for a physical exposure.
        field: the paths, or (B, 2, H, W) straight streaks.
        samples: instants of the exposure. None takes one for each pixel of the longest path, and waits for
            the device to learn that length. A few give the copies that a mean of video frames shows.

    Returns:
        (B, C, H, W).

    Examples:
        >>> dot = torch.tensor([[[[0.0, 0, 3, 0, 0]]]])
        >>> streak = torch.tensor([3.0, 0]).view(1, 2, 1, 1).expand(1, 2, 1, 5)
        >>> apply_blur_field(dot, streak, samples=3).round().flatten().tolist()
        [0.0, 1.0, 1.0, 1.0, 0.0]
    """
    return _integrate(sample_at, image, field, samples)


@image_operator
def apply_blur_field_adjoint(image: Tensor, field: BlurField | Tensor, samples: int | None = None) -> Tensor:
    """The exact adjoint of ``apply_blur_field``: ``<A x, y> = <x, A' y>``. Gradients reach the same inputs.

    Args:
        image: (B, C, H, W).
        field: the paths, or (B, 2, H, W) straight streaks.
        samples: as for ``apply_blur_field``.

    Returns:
        (B, C, H, W).
    """
    return _integrate(splat_at, image, field, samples)


@image_operator
def add_camera_motion(
    image: Tensor, right: float = 0.0, down: float = 0.0, roll: float = 2.0, zoom: float = 0.0
) -> Tensor:
    """Blur by a steady shift, turn and change of scale about the frame's centre.

    Args:
        image: (B, C, H, W).
        right: the shift during the exposure, in pixels.
        down: likewise.
        roll: the turn in degrees, counter-clockwise.
        zoom: the growth, such as 0.05 for 5 %.

    Returns:
        (B, C, H, W).
    """
    y, x = (
        torch.arange(side, dtype=image.dtype, device=image.device) - (side - 1) / 2
        for side in image.shape[-2:]
    )
    y, turn = y.unsqueeze(1), math.radians(roll)
    streak = torch.stack([right + zoom * x + turn * y, down + zoom * y - turn * x])
    return apply_blur_field(image, streak.unsqueeze(0))
