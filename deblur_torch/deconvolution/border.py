"""What lies outside the frame: the likeliest padding, given the kernel.

A blurred photo has no energy where the kernel's spectrum vanishes. Ordinary padding puts some there, and
deconvolution turns it into ringing. The padding here minimises ``sum precision |F(padded)|^2`` instead,
which is the same as leaving those pixels out of the data term under a Gaussian prior. The padding is two
bands. A band spans the canvas, so along it each frequency has a Toeplitz system of its own, as small as the
band is thick, and that is solved exactly.
"""

from collections.abc import Sequence

import torch
from torch import Tensor
from torch.nn import functional as F

from deblur_torch.ops.fourier import fast_size
from deblur_torch.ops.precision import in_double

THOROUGH = (0.7, 1.1, 1.6, 1.6, 1.3, 1.0)
QUICK = (0.7, 1.0, 1.0)
TOUCH_UP = (1.0, 1.0)
"""Over-relaxation schedules for ``UnknownBorder.fill``, chosen on BSDS500."""

_DAMPING, _USUAL_BAND = 2e-6, 48
"""Rounding errors make a thicker band's system indefinite unless it is damped more."""


class _ToeplitzInverse:
    """Of Hermitian matrices given by their first columns: Levinson-Durbin, then Gohberg-Semencul."""

    def __init__(self, column: Tensor) -> None:
        self.size = size = column.shape[-1]
        backwards = in_double(column).flip(-1).contiguous()
        error = backwards.narrow(-1, size - 1, 1).real + _DAMPING * max(size / _USUAL_BAND, 1) ** 2
        predictor = torch.ones_like(backwards.narrow(-1, 0, 1))
        for order in range(1, size):
            misfit = (backwards.narrow(-1, size - 1 - order, order) * predictor).sum(-1, keepdim=True)
            reflection, predictor = misfit / error, F.pad(predictor, (0, 1))
            predictor = predictor.addcmul(reflection, predictor.flip(-1).conj_physical(), value=-1)
            error = error - (reflection * misfit.conj_physical()).real
        triangles = (
            torch.stack([predictor, F.pad(predictor.flip(-1).conj_physical(), (1, -1))]) * error.rsqrt()
        )
        self.factors = torch.fft.fft(triangles.to(column.dtype).to(column.device), n=fast_size(2 * size))

    def __call__(self, vectors: Tensor) -> Tensor:
        length = self.factors.shape[-1]
        half = torch.fft.ifft(torch.fft.fft(vectors, n=length) * self.factors.conj_physical())
        first, second = (torch.fft.fft(half.narrow(-1, 0, self.size), n=length) * self.factors).unbind()
        return torch.fft.ifft(first - second).narrow(-1, 0, self.size)


def _waves(positions: range, period: int, like: Tensor) -> Tensor:
    """(positions, period // 2 + 1): those rows of the matrix of ``rfft`` at the length ``period``."""
    steps = torch.arange(positions.start, positions.stop, device=like.device).unsqueeze(1)
    turns = steps * torch.arange(period // 2 + 1, device=like.device) % period
    angle = turns.to(like.real.dtype) * (-2 * torch.pi / period)
    return torch.complex(angle.cos(), angle.sin())


class UnknownBorder:
    """The bands below and to the right of an image of ``size``, on a canvas of ``shape``.

    ``precision`` is a (B, 1, ., .) half spectrum in [0, 1]: the share of each frequency that counts as noise.
    """

    def __init__(self, size: Sequence[int], shape: Sequence[int], precision: Tensor) -> None:
        (self.top, left), (self.height, width) = size, shape
        self.precision = precision + 0j
        # The right band is thin, so its transform along x is a small matrix product.
        frequency = torch.arange(width // 2 + 1, device=precision.device).unsqueeze(1)
        count = torch.where(2 * frequency % width == 0, 0.5, 1.0).to(precision) / width
        self.across = _waves(range(left, width), width, self.precision)
        self.to_columns = self.across.mH * count
        first_columns = _waves(range(width - left), width, self.precision).mH * count
        self.below = _ToeplitzInverse(self._rows(self.precision, 0))
        self.right = _ToeplitzInverse(self._whole(self.precision @ first_columns))

    def _rows(self, spectrum: Tensor, first: int) -> Tensor:
        """A band's worth of the rows of the image with this half spectrum, as (..., x frequency, row)."""
        return torch.fft.ifft(spectrum, dim=-2).narrow(-2, first, self.height - self.top).mT

    def _whole(self, columns: Tensor) -> Tensor:
        """The half spectra along y of real columns, from the terms of the non-negative x frequencies."""
        mirrored = columns.flip(-2).roll(1, -2).conj_physical()
        return (columns + mirrored).narrow(-2, 0, self.height // 2 + 1)

    def fill(self, spectrum: Tensor, turns: Sequence[float] = THOROUGH) -> Tensor:
        """The half spectrum of the same image with the likeliest padding.

        The bands are solved alternately, at about one FFT round trip each, with the relaxation factors in
        ``turns``. Two steps converge in all but the corners; a straight slanted kernel couples the bands
        there, and needs more.
        """
        for index, stride in enumerate(turns):
            slope = spectrum * self.precision
            if index % 2:
                band = self.right(self._whole(slope @ self.to_columns))
                band = torch.fft.fft(torch.fft.irfft(band, n=self.height, dim=-2), dim=-2)
                change = band.contiguous() @ self.across
            else:
                band = self.below(self._rows(slope, self.top)).mT
                change = torch.fft.fft(F.pad(band, (0, 0, self.top, 0)), dim=-2)
            spectrum = torch.sub(spectrum, change, alpha=stride)
        return spectrum

    def fill_opponent(self, spectrum: Tensor, luma: Sequence[float], chroma: Sequence[float] = ()) -> Tensor:
        """``fill`` for luma and any chroma. Chroma is restored less sharply, so it needs fewer turns."""
        if spectrum.shape[1] == 1 or luma == chroma:
            return self.fill(spectrum, luma)
        parts = zip(spectrum.split([1, 2], 1), (luma, chroma), strict=True)
        return torch.cat([self.fill(part, turns) for part, turns in parts], 1)
