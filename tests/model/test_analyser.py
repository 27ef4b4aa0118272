import pytest
import torch

from deblur_torch.degradation import Layer, compose, disk_kernel, motion_kernel
from deblur_torch.experiments.scenes.wild import KINDS, Original
from deblur_torch.model import Analyser, Hints
from deblur_torch.ops import convolve
from tests.samples import photo
from tests.scenes import ellipse, garage, moving_face, noisy
from tests.stages import never

ORIGINAL = Original(photo("astronaut", 208, 20, 120), 1, 0)


def analysed(analyser, image, **hints):
    return analyser(image, torch.ones_like(image[:, :1]), Hints(**hints))


def named(priors):
    return {name for name, prior in priors._asdict().items() if prior > 0}


@pytest.mark.parametrize(
    "kind, wanted, unwanted",
    [
        ("plain", {"frame"}, {"defocus", "print", "night"}),
        ("defocus", {"frame", "defocus"}, {"objects", "print"}),
        ("print_shaken", {"frame", "print"}, {"objects"}),
        ("night", {"frame", "night"}, {"print"}),
        ("soft", {"soft"}, {"defocus"}),
        ("soft_background", set(), {"frame"}),
        ("object_before_defocus", {"objects"}, {"defocus"}),
    ],
)
def test_each_kind_of_scene_gets_its_priors(model, kind, wanted, unwanted):
    found = named(analysed(model.analyser, KINDS[kind](ORIGINAL).blurred).priors)
    assert wanted <= found and not unwanted & found


def test_no_field_is_estimated_in_a_sharp_photo_unless_a_hint_asks(model):
    sharp = garage((192, 192))
    assert not analysed(Analyser(field_estimator=never), sharp).field.streak.any()
    with pytest.raises(AssertionError, match="needless"):
        analysed(Analyser(field_estimator=never), sharp, priors=(("field", 1),))


@pytest.mark.parametrize("length", [9, 30])
def test_the_span_follows_the_blur(model, length):
    analysis = analysed(model.analyser, noisy(convolve(garage((256, 256)), motion_kernel(length, 40))))
    assert analysis.span.item() == pytest.approx(length, rel=0.4)
    assert analysis.longest_span > analysis.span


def test_only_a_panning_shot_loses_its_priors_when_pans_are_to_be_left(model):
    subject = Layer(photo("astronaut", 256, 0, 100), ellipse((256, 256), (125, 115), (55, 70)))
    panned = noisy(compose(garage((256, 256)), [subject], motion_kernel(25, 0)).blurred)
    photos = torch.cat(
        [panned, moving_face(size=256)[0], noisy(convolve(garage((256, 256)), disk_kernel(4.0)))]
    )
    priors = analysed(model.analyser, photos, leave_panning=True).priors
    assert (torch.stack(priors).sum(0) > 0).tolist() == [False, True, True]
