"""Our blurs as deepinv's physics, and our solvers and pipelines as its reconstructors."""

from collections.abc import Callable
from functools import partial
from typing import Any

import torch
from torch import Tensor

from deblur_torch.deconvolution import deconvolve
from deblur_torch.degradation.fields import BlurField, apply_blur_field
from deblur_torch.ops import convolve, pad
from deblur_torch.ops.padding import Border
from deblur_torch.pipelines import as_pipeline, restore

try:
    import deepinv
except ModuleNotFoundError as error:
    if error.name != "deepinv":
        raise
    raise ImportError("deblur_torch.deepinv needs an extra: pip install '.[peers]'") from None

__all__ = ["Blur", "Deconvolver", "FieldBlur", "LinearBlur", "Restorer"]


class LinearBlur(deepinv.physics.LinearPhysics):
    """Any linear blur that keeps an image's shape. Its adjoint is exact, by automatic differentiation.

    Args:
        operator: from (B, C, H, W) to the same, such as ``partial(add_turbulence, strength=0.002)``.
        options: those of ``deepinv.physics.LinearPhysics``, such as ``noise_model`` and ``device``.
    """

    def __init__(self, operator: Callable[..., Tensor], **options: Any) -> None:
        super().__init__(**options)
        self.operator = operator

    def _blur(self, image: Tensor) -> Tensor:
        return self.operator(image)

    def A(self, x: Tensor, **parameters: Any) -> Tensor:
        self.update_parameters(**parameters)
        # A solver's iterates have any scale, and our operators refuse values far outside [0, 1].
        scale = x.detach().abs().amax().clamp_min(1)
        return self._blur(x / scale) * scale

    def A_adjoint(self, y: Tensor, **parameters: Any) -> Tensor:
        self.update_parameters(**parameters)
        return torch.func.vjp(self._blur, torch.zeros_like(y))[1](y)[0]


class Blur(LinearBlur):
    """``ops.convolve``. As in deepinv's own, ``physics(x, filter=kernel)`` replaces the kernel.

    Args:
        filter: the kernel, (h, w) or (B, 1, h, w).
        border: how the image goes on beyond its frame.
        options: those of ``deepinv.physics.LinearPhysics``.
    """

    def __init__(self, filter: Tensor, border: Border = "reflect", **options: Any) -> None:
        super().__init__(partial(convolve, border=border), **options)
        self.register_buffer("filter", filter.to(options.get("device")))

    def _blur(self, image: Tensor) -> Tensor:
        return self.operator(image, self.filter)


class FieldBlur(LinearBlur):
    """``degradation.apply_blur_field``: a path for each pixel. ``streak=`` and ``bend=`` replace the paths.

    Args:
        field: the paths, or (B, 2, H, W) straight streaks in pixels.
        samples: instants of the exposure. None takes one for each pixel of the longest path.
        options: those of ``deepinv.physics.LinearPhysics``.
    """

    def __init__(self, field: BlurField | Tensor, samples: int | None = None, **options: Any) -> None:
        super().__init__(partial(apply_blur_field, samples=samples), **options)
        field = BlurField.of(field) if isinstance(field, Tensor) else field
        self.register_buffer("streak", field.streak.to(options.get("device")))
        self.register_buffer("bend", field.bend.to(options.get("device")))

    def _blur(self, image: Tensor) -> Tensor:
        return self.operator(image, BlurField.of(self.streak, self.bend))


class Deconvolver(deepinv.models.Reconstructor):
    """A deconvolution, as ``model(y, physics)`` with our ``Blur``, or deepinv's ``Blur`` or ``BlurFFT``.

    The kernel is the physics's, and so is the noise level if its noise is Gaussian; else that is estimated.
    After ``padding="valid"`` the result is extended to the scene's size by repeating its edge.

    Args:
        method: ``(image, kernel, noise) -> image``, such as any of ``deconvolution.METHODS``.
    """

    def __init__(self, method: Callable[..., Tensor] = deconvolve) -> None:
        super().__init__()
        self.method = method

    def forward(self, y: Tensor, physics: Any, **unused: Any) -> Tensor:
        if not isinstance(physics, Blur | deepinv.physics.Blur | deepinv.physics.BlurFFT):
            raise TypeError(f"a deconvolution needs a Blur or a BlurFFT, not a {type(physics).__name__}")
        kernel = physics.filter
        is_gaussian = isinstance(physics.noise_model, deepinv.physics.GaussianNoise)
        noise = physics.noise_model.sigma if is_gaussian else None
        kernels = kernel.split(1, 1) if kernel.ndim == 4 else [kernel]
        if all(torch.equal(each, kernels[0]) for each in kernels[1:]):
            restored = self.method(y, kernels[0], noise)
        else:
            pairs = zip(y.split(1, 1), kernels, strict=True)
            restored = torch.cat([self.method(plane, each, noise) for plane, each in pairs], 1)
        if getattr(physics, "padding", None) != "valid":
            return restored
        height, width = kernel.shape[-2:]
        return pad(restored, ((width - 1) // 2, width // 2, (height - 1) // 2, height // 2), "replicate")


class Restorer(deepinv.models.Reconstructor):
    """A blind pipeline, called as ``model(y)`` or ``model(y, physics)``. It is told nothing of the physics.

    Args:
        pipeline: ``restore``, or any other pipeline.
    """

    def __init__(self, pipeline: Callable[..., Any] = restore) -> None:
        super().__init__()
        self.pipeline = pipeline

    def forward(self, y: Tensor, physics: Any = None, **unused: Any) -> Tensor:
        return as_pipeline(self.pipeline)(y).image
