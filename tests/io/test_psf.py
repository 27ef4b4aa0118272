"""Kernels as instruments save them are put right, and kernels that were right stay as they are."""

import warnings

import numpy as np
import pytest
import tifffile
import torch
from PIL import Image
from scipy import ndimage
from scipy.io import savemat

from deblur_torch.degradation import motion_kernel
from deblur_torch.io import KernelWarning, read_kernel


def radius(side, down=0, right=0):
    rows, columns = np.indices((side, side)) - side // 2
    return np.hypot(rows - down, columns - right)


def spot(side=33, sigma=2.0, down=0, right=0):
    return np.exp(-(radius(side, down, right) ** 2) / (2 * sigma**2))


def shake(seed, steps=60):
    """A random path, cropped to its own extent."""
    path = np.random.default_rng(seed).normal(size=(steps, 2)).cumsum(0).cumsum(0)
    path = (path - path.min(0)) / np.ptp(path, axis=0).max() * 14
    return np.histogram2d(*path.T, bins=[np.arange(-0.5, top + 1) for top in path.max(0)])[0]


@pytest.fixture
def read(tmp_path):
    def through_a_file(array, **options):
        np.save(tmp_path / "k.npy", array)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", KernelWarning)
            kernel = read_kernel(tmp_path / "k.npy", **options)
        return kernel[0].numpy().squeeze(), " ".join(str(each.message) for each in caught)

    return through_a_file


def distance(kernel, truth):
    return np.abs(kernel - truth / truth.sum()).sum()


TRUE = {
    "spot": spot(),
    "even": spot(32),
    "small": spot(11, 1.0),
    "cropped": spot(15, 2.0),
    "wide": spot(65, 7),
    "disk": (radius(21) < 5) * 1.0,
    "line": np.pad(np.ones((1, 9)), ((7, 7), (3, 3))),
    "shake": np.pad(ndimage.gaussian_filter(np.pad(shake(1), 2), 0.6), 7),
}


@pytest.mark.parametrize("name", TRUE)
@pytest.mark.parametrize(
    ("spoil", "note"),
    [
        (lambda k, noise: 3000 * k + 100 + noise, "pedestal"),
        (lambda k, noise: 1e-9 * (3000 * k + 30_000 + noise), "pedestal"),
        (lambda k, noise: 3000 * k - 50, "pedestal"),
        (lambda k, noise: 255 - 255 * k, "inverted"),
        (lambda k, noise: 3500 - 3000 * k + noise, "inverted"),
        (lambda k, noise: np.fft.ifftshift(k), "corner"),
        (lambda k, noise: np.fft.ifftshift(3000 * k + 100 + noise), "corner.*pedestal"),
    ],
)
def test_each_fault_is_put_right_with_a_note(read, name, spoil, note):
    truth = TRUE[name] / TRUE[name].max()
    spoiled = spoil(truth, np.random.default_rng(0).normal(0, 3, truth.shape))
    kernel, notes = read(spoiled)
    assert distance(kernel, truth) < 0.03
    assert all(word in notes for word in note.split(".*"))
    if spoiled.sum() > 0:
        kernel, notes = read(spoiled, as_is=True)
        assert distance(kernel, spoiled) < 1e-5
        assert not notes


def test_kernels_that_were_right_are_not_touched(read):
    double_exposure = np.zeros((9, 9))
    double_exposure[0, 0] = double_exposure[-1, -1] = 1
    kernels = [np.eye(9), np.eye(9) + np.eye(9)[::-1], double_exposure]
    for side in (3, 5, 7, 8, 9, 15, 33):
        r = radius(side)
        kernels += [np.ones((side, side)), (r <= side / 2) * 1.0, (side / 2 - r).clip(0, 1)]
        kernels += [(np.abs(r - side // 2) < 0.7) * 1.0, ((r <= side / 2) & (r > side / 6)) * 1.0]
        kernels += [spot(side, sigma) for sigma in (0.5, 1, 1.6, 3, 10)]
        kernels += [(1 + (r / width) ** 2) ** -beta for width in (1, 3) for beta in (1, 1.5, 2.5)]
        kernels += [np.sinc(r / period) ** 2 for period in (2.3, 3, 4)]
        kernels += [np.random.default_rng(side).random((side, side))]
    kernels += [shake(seed) for seed in range(100)]
    kernels += [motion_kernel(15, angle)[0, 0].numpy() for angle in range(-90, 90, 15)]
    changed = [
        index for index, kernel in enumerate(kernels) if distance(read(kernel)[0], kernel.squeeze()) > 1e-5
    ]
    assert not changed


def test_off_centre_kernel_is_noted_and_can_be_centred(read):
    moved = spot(down=6, right=-5)
    kernel, notes = read(moved)
    assert distance(kernel, moved) < 1e-5
    assert "5 px left of and 6 px below" in notes
    assert distance(read(moved, centre=True)[0], spot()) < 1e-5
    assert not read(spot(32, down=-0.5, right=-0.5))[1]
    tail = np.array([[8.0, 0, 0, 0, 1]])
    np.testing.assert_allclose(read(tail, centre=True)[0] * 9, [0, 0, 0, 0, 8, 0, 0, 0, 1], atol=1e-6)


def test_a_stack_names_its_planes_and_one_can_be_chosen(tmp_path):
    planes = np.stack([spot(15, sigma) / sigma**2 for sigma in (2, 1.5, 1, 1.5, 2)])
    cells = np.empty((1, 5), object)
    cells[0] = list(planes)
    np.save(tmp_path / "k.npy", planes)
    tifffile.imwrite(tmp_path / "k.tif", planes.astype(np.float32), imagej=True)
    savemat(tmp_path / "k.mat", {"psf": planes.transpose(1, 2, 0)})
    savemat(tmp_path / "cells.mat", {"result": {"kernels": cells, "note": "text"}})
    for path in tmp_path.iterdir():
        with pytest.raises(ValueError, match=r"5 planes.*plane 3 has the highest peak.*--kernel-plane"):
            read_kernel(path)
        with pytest.raises(ValueError, match="no plane 0"):
            read_kernel(path, plane=0)
        assert distance(read_kernel(path, plane=2)[0, 0].numpy(), planes[1]) < 1e-5


def test_colours_stay_apart_only_if_their_shapes_differ(tmp_path):
    colours = np.dstack([spot(15, sigma) for sigma in (1, 1.5, 2)])
    np.save(tmp_path / "k.npy", colours)
    Image.fromarray((255 * colours).round().astype(np.uint8)).save(tmp_path / "k.png")
    for path in tmp_path.iterdir():
        kernel = read_kernel(path)[0].numpy()
        assert max(distance(kernel[channel], colours[..., channel]) for channel in range(3)) < 0.02
    Image.fromarray((spot(15)[..., None] * [0, 255, 200]).round().astype(np.uint8)).save(
        tmp_path / "tint.png"
    )
    assert read_kernel(tmp_path / "tint.png").shape == (1, 1, 15, 15)


def test_black_paint_on_a_transparent_layer(tmp_path):
    Image.fromarray(np.dstack([np.zeros((3, 3)), 255 * np.eye(3)]).astype(np.uint8)).save(tmp_path / "k.png")
    torch.testing.assert_close(read_kernel(tmp_path / "k.png")[0, 0], torch.eye(3) / 3)
