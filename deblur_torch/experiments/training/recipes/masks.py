"""The recipes of the networks that mark pixels: the detector, and the focus, outline and overlay networks."""

from abc import abstractmethod
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.degradation.camera import binomial_blur, quantise
from deblur_torch.degradation.kernels import gaussian_kernel, motion_kernel
from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection import focus
from deblur_torch.detection.network import MotionBlurNet
from deblur_torch.detection.outline.network import OutlineNet, outline_evidence
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.overlaid import lettering, overlaid
from deblur_torch.experiments.scenes.scene import Scene
from deblur_torch.experiments.training.recipe import Item, Recipe, Show, joined
from deblur_torch.metrics.fidelity import iou
from deblur_torch.ops import convolve, resize
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.rotation import rotate
from deblur_torch.validity import overlays

_VISIBLE_STREAK, _VISIBLE_DISK = 4.0, 1.5
_OVERLAYS = {"stamp": 2, "caption": 2, "watermark": 7, "graphic": 1}


class _MaskRecipe(Recipe):
    """An item is the network's inputs and then its labels.

    The first channel of the output is a logit, and the first channel of the labels is its truth.
    """

    def __init__(self, name: str, network: nn.Module) -> None:
        self.network, self.networks = network, {name: network}

    @abstractmethod
    def compare(self, output: Tensor, labels: Tensor) -> dict[str, Tensor]:
        """The loss's terms."""

    def augmented(self, rng: RandomSource, item: Item, augment: Augmentation) -> Item:
        view = augment.draw(rng)
        return view.picture(item[0]), view.map(item[1])

    def losses(self, rng: RandomSource, items: Sequence[Item], augment: Augmentation) -> dict[str, Tensor]:
        batch = joined([self.augmented(rng, item, augment) for item in items])
        return self.compare(self.network(*batch[:-1]), batch[-1])

    def validate(self, items: Sequence[Item], show: Show) -> Metrics:
        output = torch.cat([self.network(*item[:-1]) for item in items])
        labels = torch.cat([item[-1] for item in items])
        found, truth = output[:, :1].sigmoid(), labels[:, :1]
        for index, item in enumerate(items):
            show(index, {"input": item[0][0, :3], "map": found[index], "truth": truth[index]})
        return {
            "iou": iou(found, truth).mean().item(),
            "loss": float(sum(self.compare(output, labels).values())),
        }


class Detector(_MaskRecipe):
    """Marks motion blur, and predicts each streak's direction and length."""

    def __init__(self) -> None:
        super().__init__("detector", MotionBlurNet())

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        """The labels of direction and length are 0 where no single streak describes the motion."""
        field, length = scene.field, scene.field.length
        moving = (length > _VISIBLE_STREAK).float()
        streaks = torch.cat([field.heading, length.log()], 1) * moving * (field.uncertainty < length / 4)
        return [
            (
                scene.blurred,
                F.avg_pool2d(torch.cat([moving, streaks], 1), MotionBlurNet.stride, ceil_mode=True),
            )
        ]

    def augmented(self, rng: RandomSource, item: Item, augment: Augmentation) -> Item:
        view = augment.draw(rng)
        return view.picture(item[0]), view.motion(item[1])

    def compare(self, output: Tensor, labels: Tensor) -> dict[str, Tensor]:
        logit, moving = output[:, 0], labels[:, 0]
        probability = logit.sigmoid()
        overlap = (probability * moving).sum((1, 2))
        slack = 0.01 * moving[0].numel()
        soft_iou = (overlap + slack) / ((probability + moving).sum((1, 2)) - overlap + slack)
        measurable = (moving > 0.99) & (labels[:, 3] > 0)
        motion_error = F.smooth_l1_loss(output[:, 1:], labels[:, 1:], reduction="none", beta=0.3).sum(1)
        return {
            "mask": F.binary_cross_entropy_with_logits(logit, moving),
            "overlap": 0.5 * (1 - soft_iou.mean()),
            "motion": 0.5 * (motion_error * measurable).mean(),
        }


class Focus(_MaskRecipe):
    """Marks what is in focus, and tells defocus from motion elsewhere."""

    def __init__(self) -> None:
        super().__init__(focus.MODEL, focus.FocusNet())

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        is_still, is_focused = scene.field.length < _VISIBLE_STREAK, scene.radius < _VISIBLE_DISK
        labels = torch.cat([is_still & is_focused, is_still & ~is_focused], 1).float()
        return [(scene.blurred, F.avg_pool2d(labels, focus.FocusNet.stride, ceil_mode=True))]

    def compare(self, output: Tensor, labels: Tensor) -> dict[str, Tensor]:
        sharp, defocus = F.binary_cross_entropy_with_logits(output, labels, reduction="none").unbind(1)
        return {"sharp": sharp.mean(), "defocus": (defocus * (1 - labels[:, 0])).mean()}


def _roughened(rng: RandomSource, mask: Tensor) -> Tensor:
    """The mask as a detector or a user might draw it: rounded, too wide or too narrow, and wavy."""
    small = F.avg_pool2d(mask, 4)
    softness = rng.log_uniform(0.5, 3.5)
    soft = convolve(small, gaussian_kernel(softness), "replicate")
    level = 0.5 + rng.gauss(-0.03, 0.12) + rng.uniform(0.05, 0.25) * rng.smooth_field(small.shape[-2:], 7)
    margin = soft - level.clamp(0.03, 0.97)
    if rng.chance(0.35):  # patches of still background taken in
        margin = torch.maximum(margin, 0.5 * rng.smooth_field(small.shape[-2:], 4) - rng.uniform(0, 0.5))
    if rng.chance(0.15):  # parts of the object left out
        margin = torch.minimum(margin, 0.5 * rng.smooth_field(small.shape[-2:], 5) + rng.uniform(0.2, 0.6))
    return (resize(margin, mask.shape) > 0).float()


class Outline(_MaskRecipe):
    """Finds a moving object's outline, in a view that is turned until its streak is level."""

    def __init__(self) -> None:
        super().__init__("outline", OutlineNet())

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        """The network is given a kernel and a mask that are a little wrong."""
        if scene.layer is None or scene.layer.kernel is None:
            raise ValueError(
                f"the outline network needs scenes with a rigid object, and {scene.kind} is none"
            )
        (length, angle), error = equivalent_streak(scene.layer.kernel), rng.choice([0.02, 0.02, 0.02, 0.1])
        length, angle = length * (1 + rng.gauss(0, error)), angle + rng.gauss(0, 50 * error)
        mask = _roughened(rng, (scene.field.length > 1).float())
        evidence = outline_evidence(scene.blurred, motion_kernel(float(length), float(angle)), mask)
        side = mask.shape[-1] * 2 // 5 * 2
        turned = rotate(torch.cat([evidence, scene.layer.alpha], 1), -angle, (side, side))
        return [(turned[:, :-1], length, turned[:, -1:].clamp(0, 1))]

    def augmented(self, rng: RandomSource, item: Item, augment: Augmentation) -> Item:
        """The evidence is two colour pictures, a grey one and a mask."""
        (evidence, length, alpha), view = item, augment.draw(rng)
        *pictures, maps = evidence.split(3, 1)
        return torch.cat([*map(view.picture, pictures), view.map(maps)], 1), length, view.map(alpha)

    def compare(self, output: Tensor, labels: Tensor) -> dict[str, Tensor]:
        return {"outline": 5 * F.binary_cross_entropy_with_logits(output, labels)}


def _lettering(rng: RandomSource, shape: tuple[int, int]) -> Tensor:
    """Large letters are sometimes thinned in one direction, like those of a typeface with serifs."""
    kind = rng.choices(list(_OVERLAYS), list(_OVERLAYS.values()))[0]
    size = rng.log_uniform(18 if kind == "watermark" else 9, 60)
    layer = lettering(rng, shape, kind, size)
    if size > 24 and rng.chance(0.35):
        layer[:, 3] = torch.minimum(layer[:, 3], layer[:, 3].roll(round(size / 22), rng.choice([1, 1, 2])))
    return layer


class Overlays(_MaskRecipe):
    """Marks lettering and graphics over a blurred picture."""

    def __init__(self) -> None:
        super().__init__(overlays.MODEL, overlays.OverlayNet())

    def items(self, rng: RandomSource, scene: Scene) -> list[Item]:
        """Sharp subjects, blurred pages and light streaks are unmarked."""
        photo, covered = scene.blurred, torch.zeros_like(scene.radius, dtype=torch.bool)
        is_blurred = (scene.field.length + scene.radius).amax() > 1 and not scene.labels.get("print")
        for _ in range(rng.choice([0, 1, 2, 2, 3]) if is_blurred else 0):
            photo, more = overlaid(photo, _lettering(rng, (photo.shape[2], photo.shape[3])))
            covered |= more
        photo = torch.lerp(photo, binomial_blur(photo), rng.uniform(0, 0.7)) if rng.chance(0.2) else photo
        return [
            (quantise(photo, rng.randint(65, 98) if rng.chance(0.4) else None).contiguous(), covered.float())
        ]

    def compare(self, output: Tensor, labels: Tensor) -> dict[str, Tensor]:
        """A confident mark far from any lettering costs more, since that pixel would never be restored."""
        mistaken = F.softplus(output - 1) * (1 - F.max_pool2d(labels, 7, 1, 3))
        return {
            "covered": 5 * F.binary_cross_entropy_with_logits(output, labels, 1 + labels),
            "mistaken": 30 * mistaken.mean(),
        }
