"""PyTorch's modules hold millions of objects. Scanning them for cycles would take a tenth of the run."""

import gc


def pytest_configure():
    gc.set_threshold(50_000)


def pytest_collection_finish():
    gc.freeze()
