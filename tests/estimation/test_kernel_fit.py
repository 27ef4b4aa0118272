import pytest
import torch
from scipy.signal import convolve2d

from deblur_torch.estimation.blind.kernel_fit import small_filter
from deblur_torch.ops import fast_size, transfer_function
from tests.samples import seeded


@pytest.mark.parametrize("size", [1, 3, 5, 8, 23])
def test_the_small_filter_is_a_convolution(size):
    taps = torch.randn(2, 1, size, size, generator=seeded(), dtype=torch.float64)
    lags = torch.randn(2, 1, 2 * size - 1, 2 * size - 1, generator=seeded(), dtype=torch.float64)
    lags = lags + lags.flip(2, 3)
    filtered = small_filter(transfer_function(lags, (fast_size(2 * size - 1),) * 2).real, size)(taps)
    for one, its_lags, result in zip(taps[:, 0], lags[:, 0], filtered[:, 0], strict=True):
        torch.testing.assert_close(result, torch.from_numpy(convolve2d(its_lags, one, "valid")))
