"""The classical filters: in frequency, over windows, edge-preserving, and for a known blur."""

from collections.abc import Callable

from torch import Tensor

from deblur_torch.filters.bilateral import joint_bilateral, rolling_guidance
from deblur_torch.filters.frequency import (
    band_pass,
    band_reject,
    enclosed_power,
    high_boost,
    high_frequency_emphasis,
    high_pass,
    homomorphic,
    laplacian,
    laplacian_sharpen,
    low_pass,
    unsharp_mask,
)
from deblur_torch.filters.guidance import alternating_guided, gradient_domain_guided, guided
from deblur_torch.filters.means import (
    adaptive_local,
    arithmetic_mean,
    contraharmonic_mean,
    geometric_mean,
    harmonic_mean,
)
from deblur_torch.filters.periodic import Peaks, find_periodic_peaks, notch_pass, notch_reject, optimum_notch
from deblur_torch.filters.rank import adaptive_median, alpha_trimmed_mean, maximum, median, midpoint, minimum
from deblur_torch.filters.restoration import (
    constrained_least_squares,
    geometric_mean_filter,
    inverse_filter,
    wiener_filter,
)
from deblur_torch.filters.structure import relative_total_variation

FILTERS: dict[str, Callable[..., Tensor]] = {
    function.__name__: function
    for function in (
        low_pass,
        high_pass,
        band_reject,
        band_pass,
        notch_reject,
        notch_pass,
        optimum_notch,
        laplacian,
        laplacian_sharpen,
        unsharp_mask,
        high_boost,
        high_frequency_emphasis,
        homomorphic,
        arithmetic_mean,
        geometric_mean,
        harmonic_mean,
        contraharmonic_mean,
        adaptive_local,
        median,
        maximum,
        minimum,
        midpoint,
        alpha_trimmed_mean,
        adaptive_median,
        joint_bilateral,
        rolling_guidance,
        guided,
        gradient_domain_guided,
        alternating_guided,
        relative_total_variation,
        inverse_filter,
        wiener_filter,
        constrained_least_squares,
        geometric_mean_filter,
    )
}
"""Every filter from an image to an image, by name. Each runs with no further argument."""

SIGNED_FILTERS = frozenset({"high_pass", "band_pass", "notch_pass", "laplacian"})
"""The filters whose result is signed; add 0.5 to look at it."""

__all__ = [
    "FILTERS",
    "SIGNED_FILTERS",
    "Peaks",
    "adaptive_local",
    "adaptive_median",
    "alpha_trimmed_mean",
    "alternating_guided",
    "arithmetic_mean",
    "band_pass",
    "band_reject",
    "constrained_least_squares",
    "contraharmonic_mean",
    "enclosed_power",
    "find_periodic_peaks",
    "geometric_mean",
    "geometric_mean_filter",
    "gradient_domain_guided",
    "guided",
    "harmonic_mean",
    "high_boost",
    "high_frequency_emphasis",
    "high_pass",
    "homomorphic",
    "inverse_filter",
    "joint_bilateral",
    "laplacian",
    "laplacian_sharpen",
    "low_pass",
    "maximum",
    "median",
    "midpoint",
    "minimum",
    "notch_pass",
    "notch_reject",
    "optimum_notch",
    "relative_total_variation",
    "rolling_guidance",
    "unsharp_mask",
    "wiener_filter",
]
