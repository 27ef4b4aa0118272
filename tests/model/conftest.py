import pytest
import torch

import deblur_torch as dt


@pytest.fixture(scope="session")
def model():
    return dt.Deblurrer.pretrained().requires_grad_(False)


@pytest.fixture
def no_gradients():
    with torch.no_grad():
        yield
