"""Write stored/COMMIT with the code of a release: ``python write_stored.py CHECKOUT``.

The checkout needs a link from deblur_torch/configs to its configs. Logs and the demo's pictures are left out,
and absolute paths are made relative.
"""

import os
import runpy
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

_SMALL = ["data=folder", "data.sharp=photos", "log_images=0"]
_TUNE = [*_SMALL, "experiment=tune", "crop=24", "blur.size=5", "table_size=9", "schedule.steps=2"]
_NOISE = [*_SMALL, "experiment=train_effective_noise", "shots=4", "sides=[32]", "schedule.steps=2"]
_TRAIN = [*_SMALL, "experiment=train", "model.widths=[4]", "model.depth=1", "crop=24", "blur.size=5"]
_TRAIN += ["crops_per_step=2", "workers=0", "schedule.steps=2"]
_EVALUATE = [*_SMALL, "experiment=evaluate", "blur.size=5", "limit=2"]
COMMANDS = {
    "demo": ["experiment=demo", "log_images=0", "save_images=false"],
    "sweep": ["-m", *_EVALUATE, "deconvolver=wiener,gaussian", "time_limit=0"],
    "shards": ["-m", *_EVALUATE, "deconvolver=wiener", "shards=2", "save_images=false"],
    "tuned": _TUNE,
    "noise": _NOISE,
    "tuned_stopped": [*_TUNE, "time_limit=0"],
    "unet": _TRAIN,
    "unet_stopped": [*_TRAIN, "time_limit=0"],
}
_RECIPE = ["data_root=data", "scenes.size=64", "scenes.per_step=2", "scenes.fresh=1", "scenes.validation=1"]
_RECIPE += ["schedule.steps=2", "time_limit=0"]
RECIPES = {
    "detector": ["experiment=train_detector", *_RECIPE, "bfloat16=false"],
    "field_solver": ["experiment=train_field_solver", *_RECIPE, "crop=32"],
}
"""Stopped trainings. Their checkpoints have megabytes, so only the names of their tensors are stored."""


def write_photos(folder):
    folder.mkdir()
    y, x = np.mgrid[:40, :40]
    for number, name in enumerate("abc", 3):
        squares = (x // (2 * number) + y // (number + 4)) % 2
        Image.fromarray(np.uint8(60 + 120 * squares + x)).convert("RGB").save(folder / f"{name}.png")


def fit_convolution(folder, time_limit=None):
    """Three steps of Muon, on a network far smaller than those that the recipes train with it."""
    from contextlib import closing, suppress

    import torch

    from deblur_torch.experiments.framework import Run, Schedule, fit
    from deblur_torch.experiments.framework.run import OutOfTime
    from deblur_torch.experiments.training.muon import ConvolutionMuon

    torch.manual_seed(0)
    model, run = torch.nn.Conv2d(2, 16, 1), Run(folder, time_limit=time_limit)

    def loss(generator):
        return model(torch.randn(1, 2, 2, 2, generator=generator)).square().mean()

    with closing(run), suppress(OutOfTime):
        fit(run, model, loss, lambda step: {}, Schedule(3, 0.1), algorithm=ConvolutionMuon)
    return model.weight


def write_runs(checkout, work):
    sys.path.insert(0, str(checkout))
    from deblur_torch.experiments.launch import main

    os.chdir(work)
    write_photos(work / "photos")
    for name, command in COMMANDS.items():
        if "experiment=train" not in command or (checkout / "configs/experiment/train.yaml").exists():
            assert main([*command, f"hydra.{'sweep' if '-m' in command else 'run'}.dir={name}"]) == 0
    fit_convolution(work / "muon_stopped", time_limit=0)


def write_recipes(checkout, work):
    import torch

    from deblur_torch.experiments.launch import main

    runpy.run_path(Path(__file__).resolve().parents[1] / "experiments/material.py")["write_material"](
        work / "data"
    )
    for name, command in RECIPES.items():
        if (checkout / f"configs/experiment/train_{name}.yaml").exists():
            assert main([*command, f"hydra.run.dir={name}"]) == 0
            stored = torch.load(path := work / name / "checkpoint.pt")
            path.with_suffix(".txt").write_text("\n".join(stored["model"]) + "\n")
            for large in (path, *path.parent.glob("*.safetensors")):
                large.unlink()


if __name__ == "__main__":
    checkout = Path(sys.argv[1]).resolve()
    commit = subprocess.check_output(["git", "-C", checkout, "rev-parse", "HEAD"], text=True)[:7]
    target = Path(__file__).resolve().parent / "stored" / commit
    with tempfile.TemporaryDirectory() as work:
        write_runs(checkout, Path(work))
        write_recipes(checkout, Path(work))
        left_out = ["data", "photos", "*.log", "events.*", ".lock", "before-after.png", "multirun.yaml"]
        shutil.copytree(work, target, ignore=shutil.ignore_patterns(*left_out))
    (target / "noise/checkpoint.pt").unlink()  # 240 kB
    for path in [*target.rglob("*.yaml"), *target.rglob("*.json")]:
        path.write_text(path.read_text("utf-8").replace(f"{work}/", ""), "utf-8")
