import pytest

import deblur_torch as dt
from deblur_torch.experiments.benchmarks.barcodes import _case, _read
from tests.experiments.material import run

pytest.importorskip("zxingcpp")


def test_a_defocused_code_is_read_after_restoring(tmp_path):
    metrics = run(tmp_path, "experiment=barcodes", "count=1", "count_cost=false")
    assert (metrics["read/input"], metrics["read/true_kernel"], metrics["share"]) == (0, 1, 1)


def test_a_streaked_code_is_read_after_restoring():
    case = _case(0, 3, 0.005)
    assert _read(case["blurred"]) != _read(case["sharp"]) == _read(dt.restore(case["blurred"]).image)
