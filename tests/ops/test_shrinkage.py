import pytest
import torch

from deblur_torch.ops import shrink
from deblur_torch.ops.shrinkage import shrinkage_table
from tests.samples import random_image


@pytest.mark.parametrize("exponent", [0.1, 0.5, 0.8, 1, 1.3, 1.99, 2])
@pytest.mark.parametrize("weight", [1e-3, 0.1, 2.0])
def test_table_gives_the_brute_force_minimum(exponent, weight):
    values = (random_image(60, 1) - 0.5) * 8 * weight**0.5
    candidates = values * torch.linspace(0, 1, 20_001, dtype=values.dtype)
    costs = weight * candidates.abs() ** exponent + (candidates - values).square() / 2
    wanted = candidates.gather(1, costs.argmin(1, keepdim=True))
    exact = shrinkage_table(exponent, 4096, values.dtype, values.device, exact=True)
    close = {"atol": 2e-3 * weight**0.5, "rtol": 0}
    torch.testing.assert_close(shrink(values, weight, exponent, exact), wanted, **close)
    clear = torch.ones_like(values, dtype=torch.bool)
    if exponent < 1:
        # The threshold of Zuo et al., "A generalized iterated shrinkage algorithm".
        least = (2 * weight * (1 - exponent)) ** (1 / (2 - exponent))
        clear = (values.abs() / (least + weight * exponent * least ** (exponent - 1)) - 1).abs() > 0.04
    torch.testing.assert_close(shrink(values, weight, exponent)[clear], wanted[clear], **close)


@pytest.mark.parametrize("exponent", [0.5, 0.8])
def test_the_gradient_of_a_mean_counts_the_values_that_cross_the_threshold(exponent):
    """Over an even spread of values, the mean is smooth in the weight, though the exact map jumps."""
    few, many = (torch.linspace(0, 1, count, dtype=torch.float64) for count in (400, 400_000))
    exact = shrinkage_table(exponent, 4096, few.dtype, few.device, exact=True)
    for value in (0.1, 0.11, 0.12, 0.13):
        weight = few.new_tensor(value).requires_grad_()
        shrink(few, weight, exponent).mean().backward()
        above, below = (shrink(many, value + step, exponent, exact).mean() for step in (2e-3, -2e-3))
        assert weight.grad.item() == pytest.approx((above - below).item() / 4e-3, rel=0.05)


def test_gradients_reach_the_weight_and_the_table():
    values, weight = random_image(20) - 0.5, torch.tensor(0.02, dtype=torch.float64, requires_grad=True)
    table = shrinkage_table(0.8, 16, values.dtype, values.device).clone().requires_grad_()
    assert torch.autograd.gradcheck(lambda w, t: shrink(values, w, 0.8, t), (weight, table))


def test_a_table_first_used_in_inference_mode_still_serves_training():
    with torch.inference_mode():
        shrink(torch.ones(3), 0.1, 0.77)
    values = torch.ones(3, requires_grad=True)
    shrink(values, 0.1, 0.77).sum().backward()
    assert (values.grad > 0.9).all()


@pytest.mark.parametrize("exponent", [0, -1, 2.5])
def test_exponent_out_of_range_is_refused(exponent):
    with pytest.raises(ValueError, match="exponent"):
        shrink(torch.ones(3), 0.1, exponent)
