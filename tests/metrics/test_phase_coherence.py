import numpy as np
import pytest
import torch
from skimage import data

from deblur_torch.degradation import gaussian_kernel
from deblur_torch.metrics import lpc_si
from deblur_torch.ops import convolve

LEVELS = data.camera()[60:220, 150:350].astype(float)
PHOTO = torch.from_numpy(LEVELS / 255)[None, None]


def test_lpc_si_is_the_papers_formula_on_grey_levels():
    y, x = np.meshgrid(*map(np.fft.fftfreq, LEVELS.shape), indexing="ij")
    radius = np.maximum(np.hypot(x, y), 1e-9)
    top = bottom = 0
    for angle in np.arange(8) * np.pi / 8:
        spread = np.exp(-(np.angle((x - 1j * y) * np.exp(-1j * angle)) ** 2) / (2 * (np.pi / 12) ** 2))
        base = np.fft.fft2(LEVELS) * spread / (1 + (radius / 0.45) ** 30)
        a, b, c = (
            np.fft.ifft2(base * np.exp(-(np.log(radius * 4 * scale) ** 2) / (2 * np.log(0.75) ** 2)))
            for scale in (1, 1.5, 2)
        )
        size, phase = abs(a)[10:-10, 10:-10], np.angle(a * b**-3 * c**2)[10:-10, 10:-10]
        energy = np.maximum(size - size.mean() - 2 * size.std(ddof=1), 0)
        top, bottom = top + energy * np.maximum(np.cos(phase), 0), bottom + energy
    ranked = np.sort(top / (bottom + 2), None)[::-1]
    expected = np.average(ranked, weights=np.exp(-np.linspace(0, 1, ranked.size) / 1e-4))
    assert lpc_si(PHOTO).item() == pytest.approx(expected)


def test_lpc_si_falls_with_blur():
    scores = lpc_si(convolve(PHOTO.expand(3, -1, -1, -1), gaussian_kernel(torch.tensor([0.5, 1.5, 3.0]))))
    assert scores[0] > 0.9
    assert (scores.diff() < -0.05).all()
