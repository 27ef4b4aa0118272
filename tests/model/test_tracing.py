"""``Deblurrer.forward`` is tensor code throughout: it reads no values, has gradients, and can be traced."""

import gc
import inspect
import itertools
import logging
import sys
from contextlib import contextmanager
from unittest import mock

import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode

from deblur_torch.degradation import disk_kernel
from deblur_torch.estimation.blind.level import Level
from deblur_torch.estimation.blind.phase import phase_spread
from deblur_torch.model import Deblurrer, FieldCandidate, FrameCandidate
from deblur_torch.ops.moments import equivalent_streak
from tests.devices import SimulatedDevice
from tests.model.miniature import decibels, miniature, shaken_photo
from tests.samples import seeded
from tests.scenes import moving_face

_READS = (torch.Tag.data_dependent_output, torch.Tag.dynamic_output_shape)
_CALLED_OFTEN = """phase_spread spectral_features encoded_mixing fit_features equivalent_streak
    oriented_energy fill_invalid refine_on_print outline_evidence calm_ripples refine negative_log_likelihood
    edge_area _balancing_weights _undone _search _improved _edge_moments"""


class NoHostReads(TorchDispatchMode):
    """Fails on what makes the host wait for a device: a value, or a shape that depends on values."""

    def __torch_dispatch__(self, func, types, args=(), kwargs=None):
        is_plain_index = func is torch.ops.aten.index.Tensor and all(
            index is None or index.dtype != torch.bool for index in args[1]
        )
        assert is_plain_index or not any(tag in func.tags for tag in _READS), f"{func} reads values"
        return func(*args, **(kwargs or {}))


@pytest.fixture
def model(monkeypatch):
    return miniature(monkeypatch)


def with_blank_areas(image):
    image = image.clone()
    image[..., :20, 30:70], image[..., -28:, :30], image[..., -23:, -38:] = 0, 1, 0.5
    return image


@pytest.fixture(scope="module")
def photos():
    """A moving object and a shake, which leaves the object's slot empty."""
    return with_blank_areas(torch.cat([moving_face(size=128)[0], shaken_photo(128, 128)]))


@pytest.mark.parametrize("read", [bool, torch.nonzero, lambda x: x[x > 0], lambda x: x.item()])
def test_a_read_is_noticed(read):
    with pytest.raises(AssertionError, match="reads values"), NoHostReads():
        read(torch.ones(1))


@torch.no_grad()
def test_forward_reads_no_value_and_equals_the_run_of_each_photo_alone(model, photos):
    with NoHostReads():
        restored = model(photos)
    for photo, result in zip(photos.split(1), restored.split(1), strict=True):
        outcome = model.run(photo)
        assert len(outcome.candidates) < 5, "no work was skipped"
        assert decibels(outcome.image, result) > 80 > 40 > decibels(photo, result)


def test_rounding_errors_do_not_choose_the_direction_in_which_the_judge_reads_a_disk():
    disks = disk_kernel(torch.linspace(2, 9, 20), 21)
    assert not equivalent_streak(disks * (1 + 1e-6 * torch.randn(disks.shape, generator=seeded())))[1].any()


def test_forward_switches_modes_a_few_times_only(model, monkeypatch):
    """``torch.export`` takes seconds for each switch, and a loop with one would take hours."""
    switches = []

    def counted(enter):
        return lambda mode: switches.append(mode) or enter(mode)

    for mode in (torch.no_grad, torch.autocast):
        monkeypatch.setattr(mode, "__enter__", counted(mode.__enter__))
    model(shaken_photo())
    assert 0 < len(switches) < 8


@torch.no_grad()
def test_forward_leaves_no_tensor_on_the_cpu(model):
    with SimulatedDevice() as mode:
        grey = shaken_photo().mean(1, keepdim=True).to(mode.device)
        assert model.to(mode.device)(grey).device == mode.device


def test_gradients_are_finite_and_reach_most_weights(model, photos):
    images = torch.cat([photos, torch.zeros_like(photos[:1]), torch.ones_like(photos[:1])]).requires_grad_()
    restored = model(images)
    (restored - 0.3).square().mean().backward()

    assert restored.isfinite().all() and images.grad.isfinite().all()
    gradients = [weight.grad for weight in model.parameters() if weight.grad is not None]
    assert all(gradient.isfinite().all() for gradient in gradients)
    reached = sum(gradient.numel() for gradient in gradients if gradient.any())
    assert reached > 0.8 * sum(weight.numel() for weight in model.parameters())


@torch.no_grad()
@pytest.mark.parametrize("shape", [(3, 1, 1), (1, 5, 70)])
def test_tiny_flat_and_black_pictures_give_finite_results(shape):
    images = torch.stack([torch.zeros(shape), torch.full(shape, 0.5), torch.rand(shape, generator=seeded())])
    restored = Deblurrer()(images)
    assert restored.shape == images.shape and restored.isfinite().all()
    assert torch.allclose(restored[:2], images[:2], atol=1e-3)


@contextmanager
def quick_tracing():
    """Without the log of every node, which pytest's handlers switch on, and without collecting garbage."""
    gc.disable()
    try:
        with mock.patch.object(logging.getLogger("torch.__trace"), "handlers", []):
            yield
    finally:
        gc.enable()
        torch.compiler.reset()


@pytest.fixture
def first_answers(monkeypatch):
    """Makes the functions that are called most often answer as they first did for the same shapes.

    A tracer then sees their code once. Returns the answers, which must be cleared between two passes.
    """
    answers = {}

    def once(function):
        def answer(*arguments, **keywords):
            key = (function.__name__, *(tuple(each.shape) for each in arguments if torch.is_tensor(each)))
            if key not in answers:
                answers[key] = function(*arguments, **keywords)
            return answers[key]

        return answer

    def spread_of_the_first(level, kernels):
        return phase_spread(level, kernels[:, :1]).expand(-1, kernels.shape[1], -1, -1)

    modules = [module for name, module in sys.modules.items() if name.startswith("deblur_torch.")]
    classes = [Level, FrameCandidate]
    for owner, name in itertools.product([*modules, *classes], _CALLED_OFTEN.split()):
        if inspect.isfunction(function := vars(owner).get(name)):
            monkeypatch.setattr(
                owner, name, once(spread_of_the_first if name == "phase_spread" else function)
            )
    return answers


@torch.no_grad()
def test_dynamo_takes_the_model_as_one_graph(model, first_answers):
    photo = shaken_photo()
    images = torch.cat([photo, photo.flip(3)])
    expected = model(images)
    assert decibels(images, expected) < 40
    first_answers.clear()
    with quick_tracing():
        assert decibels(torch.compile(model, backend="eager", fullgraph=True)(images), expected) > 80


def test_an_exported_program_restores_another_photo_than_its_example(model):
    """The other candidates would treble the time, and Dynamo is the stricter of the two tracers."""
    model, photo = (
        Deblurrer(model.analyser, {"field": FieldCandidate()}),
        shaken_photo().mean(1, keepdim=True),
    )
    valid = torch.ones_like(photo)
    with quick_tracing():
        program = torch.export.export(model, (torch.zeros_like(photo), valid)).module()
    assert (
        decibels(program(photo, valid), model(photo, valid)) > 80 > 40 > decibels(photo, model(photo, valid))
    )
