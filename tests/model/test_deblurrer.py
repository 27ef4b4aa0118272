import pytest
import torch

import deblur_torch as dt
from deblur_torch.deconvolution import deconvolve
from deblur_torch.degradation import motion_kernel
from deblur_torch.metrics import psnr
from deblur_torch.model import Analyser, Candidate, Deblurrer, FieldCandidate, Hints, Proposer
from deblur_torch.ops import convolve, resize
from tests.samples import photo
from tests.scenes import garage, moving_face, noisy
from tests.shaken import shaken

SHARP = garage((96, 96))
STREAKED = noisy(convolve(SHARP, motion_kernel(9, 25)))


def test_a_batch_gives_each_photo_the_picture_of_restore(model):
    face, truth, *_ = moving_face(9, size=128)
    photos = torch.cat([shaken(garage((128, 128)))[0], face, truth])
    together = model(photos)
    alone = torch.cat([dt.restore(photo, mode="scene").image for photo in photos.split(1)])
    assert psnr(together[:2], alone[:2]).min() > 45 and psnr(together[:2], photos[:2]).max() < 35
    assert torch.equal(together[2:], truth)


def test_steps_on_a_pair_lower_its_loss_and_leave_the_shipped_model():
    before = dt.restore(STREAKED).image
    tuned = dt.Deblurrer(candidates={"field": FieldCandidate()}).train()
    optimiser, losses = torch.optim.Adam(tuned.parameters(), 3e-5), []
    for _ in range(5):
        optimiser.zero_grad()
        losses.append((tuned(STREAKED) - SHARP).square().mean())
        losses[-1].backward()
        optimiser.step()
    assert losses[-1] < 0.95 * losses[0]
    assert torch.equal(dt.restore(STREAKED).image, before)


def test_training_mode_changes_no_result(model):
    field = dt.Deblurrer(model.analyser, {"field": model.candidates["field"]}, model.judge)
    photos = torch.cat([STREAKED, SHARP])
    assert torch.equal(field.train()(photos), field.eval()(photos))


def test_a_users_candidate_is_judged_with_the_others(model):
    class Oracle(Proposer):
        def forward(self, analysis):
            return [Candidate("field", SHARP - analysis.image, analysis.valid, analysis.priors.field)]

    candidates = {"field": model.candidates["field"], "frame": None}
    plain, helped = (
        dt.Deblurrer(model.analyser, each) for each in (candidates, candidates | {"own": Oracle()})
    )
    assert psnr(helped(STREAKED), SHARP) > psnr(plain(STREAKED), SHARP) + 2
    assert torch.equal(dt.Deblurrer(model.analyser, {})(STREAKED), STREAKED)


def test_a_photo_over_the_working_size_gets_the_enlarged_change_of_a_copy(model):
    blurred, sharp = (resize(image, (192, 192)) for image in (STREAKED, SHARP))
    outcome = dt.Deblurrer(model.analyser, model.candidates, working_pixels=96**2).run(blurred)
    assert outcome.analysis.image.shape == STREAKED.shape
    assert psnr(outcome.image, sharp) > psnr(blurred, sharp) + 2


def test_pixels_that_are_not_valid_come_back_and_have_no_effect(model):
    valid = torch.ones(96, 96)
    valid[40:52, 30:60] = 0
    dark, light = (model.run(STREAKED * valid + level * (1 - valid), valid).image for level in (0, 1))
    torch.testing.assert_close(light, dark + 1 - valid)
    assert psnr(dark, SHARP, valid) > psnr(STREAKED, SHARP, valid) + 2


def test_weights_of_another_model_are_refused_by_name():
    with pytest.raises(ValueError, match="weights of the judge"):
        dt.Deblurrer.pretrained(dt.weights.__path__[0] + "/judge.safetensors")


def test_run_does_not_take_its_own_residuals_for_a_users_normalised_image():
    def solver(image, field):
        return image + 0 * deconvolve(2 * image - 1, torch.ones(1, 1), 0.01, preset="fast")

    model = Deblurrer(
        Analyser(field_estimator=lambda image: 5 + 0 * image[:, :2]), {"field": FieldCandidate(solver)}
    )
    image = photo("astronaut", 48)
    torch.testing.assert_close(model.run(image, hints=Hints((("field", 1),))).image, image)
