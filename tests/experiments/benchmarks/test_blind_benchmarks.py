import json

import pytest
from scipy.io import savemat

from deblur_torch.experiments.launch import main
from tests.shaken import cameraman, shaken


def metrics_of(folder, *arguments):
    assert main([*arguments, "count_cost=false", f"hydra.run.dir={folder / 'run'}"]) == 0
    return json.loads((folder / "run" / "metrics.json").read_text())["metrics"]


@pytest.mark.parametrize("arguments", [[], ["kernel_estimator=thesis", "size_margin=2"]])
def test_levin(tmp_path, arguments):
    sharp = cameraman()
    blurred, kernel = shaken(sharp, 13, seed=1, noise=0.01)
    (tmp_path / "levin").mkdir()
    arrays = {"x": sharp, "y": blurred, "f": kernel.flip(2, 3)}
    savemat(
        tmp_path / "levin" / "im01_ker01.mat", {name: array[0, 0].numpy() for name, array in arrays.items()}
    )
    metrics = metrics_of(tmp_path, "experiment=levin", f"data_root={tmp_path}", *arguments)
    assert 0.7 < metrics["error_ratio"] < 3
    assert metrics["under_3"] == 1


@pytest.mark.parametrize("pipeline", ["camera", "camera_thesis"])
def test_large_kernels(tmp_path, pipeline):
    small = ["data=bundled", "data.crop=176", "limit=1", "sizes=[17]", "noise=0.003"]
    assert metrics_of(tmp_path, "experiment=large_kernels", f"pipeline={pipeline}", *small)["gain"] > 0.5
