import pytest
import torch
from scipy.signal import convolve2d

from deblur_torch.estimation.blind.kernel_fit import _small_filter, _waves
from deblur_torch.ops import fast_size, transfer_function
from tests.samples import seeded


@pytest.mark.parametrize("size", [1, 3, 5, 8, 23])
def test_the_small_filter_is_a_convolution(size):
    taps = torch.randn(2, 1, size, size, generator=seeded(), dtype=torch.float64)
    lags = torch.randn(2, 1, 2 * size - 1, 2 * size - 1, generator=seeded(), dtype=torch.float64)
    lags = lags + lags.flip(2, 3)
    period = fast_size(2 * size - 1)
    waves = _waves(period, size, taps.dtype, taps.device)
    filtered = _small_filter(transfer_function(lags, (period, period)).real, waves)(taps[:, 0])
    for one, its_lags, result in zip(taps[:, 0], lags[:, 0], filtered, strict=True):
        torch.testing.assert_close(result, torch.from_numpy(convolve2d(its_lags, one, "valid")))
