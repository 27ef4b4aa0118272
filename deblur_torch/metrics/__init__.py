"""Figures of quality, with and without the truth."""

from collections.abc import Callable

from torch import Tensor

from deblur_torch.metrics.accuracy import overall_accuracy
from deblur_torch.metrics.alignment import align_by_shift, match_intensity
from deblur_torch.metrics.blur_width import blur_score
from deblur_torch.metrics.correlations import agreement, fit_logistic, krcc, plcc, srcc
from deblur_torch.metrics.cpbd import cpbd
from deblur_torch.metrics.error_ratio import aligned_mse, error_ratio
from deblur_torch.metrics.fidelity import iou, mse, psnr, ssim
from deblur_torch.metrics.phase_coherence import lpc_si
from deblur_torch.metrics.reblurring import ni_dct, ni_dct1, reblur_ratio
from deblur_torch.metrics.retrieval import average_precision, precision_recall
from deblur_torch.metrics.signal_to_noise import snr
from deblur_torch.metrics.ssim_variants import ssim_variant

BLUR_SCORES: dict[str, Callable[..., Tensor]] = {
    "default": blur_score,
    "ni_dct": ni_dct,
    "ni_dct1": ni_dct1,
    "reblur_ratio": reblur_ratio,
}
"""The scores that rise with blur, by name."""

__all__ = [
    "BLUR_SCORES",
    "agreement",
    "align_by_shift",
    "aligned_mse",
    "average_precision",
    "blur_score",
    "cpbd",
    "error_ratio",
    "fit_logistic",
    "iou",
    "krcc",
    "lpc_si",
    "match_intensity",
    "mse",
    "ni_dct",
    "ni_dct1",
    "overall_accuracy",
    "plcc",
    "precision_recall",
    "psnr",
    "reblur_ratio",
    "snr",
    "srcc",
    "ssim",
    "ssim_variant",
]
