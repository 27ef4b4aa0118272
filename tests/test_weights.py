from pathlib import Path

import pytest
import torch
from safetensors.torch import save_file

from deblur_torch import weights
from deblur_torch.weights import load_weights, save_weights

CPU = torch.device("cpu")


@pytest.mark.parametrize("stored", [torch.float16, torch.bfloat16, torch.float32])
def test_weights_come_back_in_the_dtype_asked_for(tmp_path, stored):
    gain = torch.tensor([0.5, 2], dtype=stored)
    save_weights(tmp_path / "w", "toy", {"gain": gain, "tied": gain})
    assert torch.equal(
        load_weights("toy", tmp_path / "w", torch.float64, CPU)["gain"], torch.tensor([0.5, 2]).double()
    )


def test_other_files_are_refused_with_the_cause(tmp_path):
    save_weights(tmp_path / "other", "other", {"gain": torch.ones(1)})
    save_file({"gain": torch.ones(1)}, tmp_path / "newer", {"model": "toy", "format_version": "99"})
    torch.save({"gain": torch.ones(1)}, tmp_path / "pickled")
    for name, cause in {
        "other": "not for 'toy'",
        "newer": "version 99",
        "pickled": "not a weights file",
    }.items():
        with pytest.raises(ValueError, match=cause):
            load_weights("toy", tmp_path / name, torch.float32, CPU)


def test_shipped_weights_are_finite_and_small():
    files = list(Path(weights.__file__).parent.glob("*.safetensors"))
    assert 0 < sum(file.stat().st_size for file in files) <= 24_000_000
    for file in files:
        assert all(
            tensor.isfinite().all() for tensor in load_weights(file.stem, None, torch.float32, CPU).values()
        )
