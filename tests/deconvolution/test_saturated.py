import pytest
import torch

from deblur_torch.deconvolution import deconvolve, deconvolve_saturated
from tests.shaken import night


def test_the_dark_beside_a_lamp_stays_calm():
    blurred, kernel, sharp, dark = night()
    calm, usual = (method(blurred, kernel).clamp(0, 1) for method in (deconvolve_saturated, deconvolve))
    assert (calm - sharp)[dark].std() < (usual - sharp)[dark].std()
    assert (calm - sharp).abs().mean() < 0.75 * (blurred - sharp).abs().mean()


def test_no_steps_are_refused():
    with pytest.raises(ValueError, match="steps and gamma must be positive"):
        deconvolve_saturated(torch.ones(1, 1, 16, 16), torch.ones(1, 3), steps=0)
