"""The recipes of the networks that mark pixels: the detector, and the focus, outline and overlay networks."""

from abc import abstractmethod
from collections.abc import Sequence

import torch
from torch import Tensor, nn
from torch.nn import functional as F

from deblur_torch.degradation.random.source import RandomSource
from deblur_torch.detection import focus
from deblur_torch.detection.network import MotionBlurNet
from deblur_torch.detection.outline.network import OutlineNet, outline_evidence
from deblur_torch.experiments.framework import Metrics
from deblur_torch.experiments.scenes.augmentation import Augmentation
from deblur_torch.experiments.scenes.captioned import captioned_scene
from deblur_torch.experiments.scenes.focused import focused_scene
from deblur_torch.experiments.scenes.moving import Material
from deblur_torch.experiments.scenes.outlined import outlined_scene
from deblur_torch.experiments.scenes.pool import Scene
from deblur_torch.experiments.scenes.varied import varied_scene
from deblur_torch.experiments.training.trainer import Recipe, Show
from deblur_torch.metrics.fidelity import iou
from deblur_torch.ops.moments import equivalent_streak
from deblur_torch.ops.rotation import rotate
from deblur_torch.validity import overlays


class _MaskRecipe(Recipe):
    """A scene is the network's inputs and then its labels.

    The first channel of the output is a logit, and the first channel of the labels is its truth.
    """

    def __init__(self, name: str, network: nn.Module) -> None:
        self.network, self.networks = network, {name: network}

    @abstractmethod
    def compare(self, output: Tensor, labels: Tensor) -> dict[str, Tensor]:
        """The loss's terms."""

    def example(self, rng: RandomSource, scene: Scene, augment: Augmentation) -> Scene:
        view = augment.draw(rng)
        return view.picture(scene[0]), view.map(scene[1])

    def losses(self, batch: Scene, augment: Augmentation) -> dict[str, Tensor]:
        return self.compare(self.network(*batch[:-1]), batch[-1])

    def validate(self, scenes: Sequence[Scene], show: Show) -> Metrics:
        output = torch.cat([self.network(*scene[:-1]) for scene in scenes])
        labels = torch.cat([scene[-1] for scene in scenes])
        found, truth = output[:, :1].sigmoid(), labels[:, :1]
        for index, scene in enumerate(scenes):
            show(index, {"input": scene[0][0, :3], "map": found[index], "truth": truth[index]})
        return {
            "iou": iou(found, truth).mean().item(),
            "loss": float(sum(self.compare(output, labels).values())),
        }


class Detector(_MaskRecipe):
    """Marks motion blur, and predicts each streak's direction and length."""

    def __init__(self) -> None:
        super().__init__("detector", MotionBlurNet())

    def scene(self, rng: RandomSource, material: Material, size: int) -> Scene:
        image, labels = varied_scene(rng, material.library, size)
        return image.contiguous(), F.avg_pool2d(labels, MotionBlurNet.stride, ceil_mode=True)

    def example(self, rng: RandomSource, scene: Scene, augment: Augmentation) -> Scene:
        view = augment.draw(rng)
        return view.picture(scene[0]), view.motion(scene[1])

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

    def scene(self, rng: RandomSource, material: Material, size: int) -> Scene:
        image, labels = focused_scene(rng, material.library, size)
        return image, F.avg_pool2d(labels, focus.FocusNet.stride, ceil_mode=True)

    def compare(self, output: Tensor, labels: Tensor) -> dict[str, Tensor]:
        sharp, defocus = F.binary_cross_entropy_with_logits(output, labels, reduction="none").unbind(1)
        return {"sharp": sharp.mean(), "defocus": (defocus * (1 - labels[:, 0])).mean()}


class Outline(_MaskRecipe):
    """Finds a moving object's outline, in a view that is turned until its streak is level."""

    def __init__(self) -> None:
        super().__init__("outline", OutlineNet())

    def scene(self, rng: RandomSource, material: Material, size: int) -> Scene:
        photo, kernel, mask, alpha = outlined_scene(rng, material.library, size * 5 // 4)
        length, angle = equivalent_streak(kernel)
        turned = rotate(torch.cat([outline_evidence(photo, kernel, mask), alpha], 1), -angle, (size, size))
        return turned[:, :-1], length, turned[:, -1:].clamp(0, 1)

    def example(self, rng: RandomSource, scene: Scene, augment: Augmentation) -> Scene:
        """The evidence is two colour pictures, a grey one and a mask."""
        (evidence, length, alpha), view = scene, augment.draw(rng)
        *pictures, maps = evidence.split(3, 1)
        return torch.cat([*map(view.picture, pictures), view.map(maps)], 1), length, view.map(alpha)

    def compare(self, output: Tensor, labels: Tensor) -> dict[str, Tensor]:
        return {"outline": 5 * F.binary_cross_entropy_with_logits(output, labels)}


class Overlays(_MaskRecipe):
    """Marks lettering and graphics over a blurred picture."""

    def __init__(self) -> None:
        super().__init__(overlays.MODEL, overlays.OverlayNet())

    def scene(self, rng: RandomSource, material: Material, size: int) -> Scene:
        return captioned_scene(rng, material.library, size)

    def compare(self, output: Tensor, labels: Tensor) -> dict[str, Tensor]:
        """A confident mark far from any lettering costs more, since that pixel would never be restored."""
        mistaken = F.softplus(output - 1) * (1 - F.max_pool2d(labels, 7, 1, 3))
        return {
            "covered": 5 * F.binary_cross_entropy_with_logits(output, labels, 1 + labels),
            "mistaken": 30 * mistaken.mean(),
        }
