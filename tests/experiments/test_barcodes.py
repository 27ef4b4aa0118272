import pytest

from tests.experiments.material import run

pytest.importorskip("zxingcpp")


def test_a_defocused_and_a_streaked_code_are_read_after_restoring(tmp_path):
    metrics = run(tmp_path, "experiment=barcodes", "count=2", "count_cost=false")
    assert (metrics["read/input"], metrics["read/true_kernel"], metrics["share"]) == (0, 1, 1)
