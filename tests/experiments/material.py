"""Small stand-ins for the training data, and a way to run an experiment on them."""

import json

import numpy as np
import scipy.io
import skimage.data
from PIL import Image

from deblur_torch.experiments.launch import main


def write_bsds(root):
    images, drawings = (root / "bsds" / part / "train" for part in ("images", "groundTruth"))
    images.mkdir(parents=True)
    drawings.mkdir(parents=True)
    segments = 1 + (np.hypot(*np.ogrid[-160:161, -240:241]) < 70).astype(np.uint16)
    subjects = np.empty((1, 1), object)
    subjects[0, 0] = {"Segmentation": segments}
    for name in ("astronaut", "coffee"):
        Image.fromarray(getattr(skimage.data, name)()[:321, :481]).save(images / f"{name}.jpg", quality=95)
        scipy.io.savemat(drawings / f"{name}.mat", {"groundTruth": subjects})
    return root


def write_material(root):
    """What ``data=training`` reads."""
    write_bsds(root)
    (root / "photos/pets").mkdir(parents=True)
    Image.fromarray(skimage.data.chelsea()).save(root / "photos/pets/cat.jpg")
    for name in ("first_r0", "second_r0", "second_r1"):
        write_video(root / "video" / name)
    return root


def run(folder, *arguments):
    assert main([*arguments, "count_cost=false", f"hydra.run.dir={folder}"]) == 0
    return json.loads((folder / "metrics.json").read_text())["metrics"]


def write_video(folder, camera=(0, 0), thing=(6, 0)):
    """Three frames in which a square moves over a scene, each by (x, y) pixels a frame."""
    folder.mkdir(parents=True)
    for index in (-1, 0, 1):
        top, left = 100 - index * camera[1], 100 - index * camera[0]
        frame = skimage.data.astronaut()[top : top + 192, left : left + 256].copy()
        top, left = 64 + index * (camera[1] + thing[1]), 96 + index * (camera[0] + thing[0])
        frame[top : top + 64, left : left + 64] = skimage.data.gravel()[:64, :64, None]
        Image.fromarray(frame).save(folder / f"{index + 10}.png")
    return folder
