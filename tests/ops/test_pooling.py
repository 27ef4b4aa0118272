import pytest
import torch
from torch.nn import functional as F

from deblur_torch.ops.pooling import block_mean, widened, window_mean
from tests.samples import seeded


@pytest.mark.parametrize("size", [1, 2, 3, 4, 7, 11])
def test_pooling_equals_torchs(size):
    planes = torch.randn(2, 3, 13, 22, generator=seeded())
    torch.testing.assert_close(window_mean(planes, size), F.avg_pool2d(planes, size, 1))
    torch.testing.assert_close(block_mean(planes, size), F.avg_pool2d(planes, size))
    assert torch.equal(widened(planes, size), F.max_pool2d(planes, 2 * size + 1, 1, size))
