from deblur_torch import metrics
from tests.contract.case import Case

CASES = [
    Case(metrics.lpc_si, shape="scalar"),
    Case(metrics.match_intensity, lambda x: metrics.match_intensity(x, x.flip(-1))),
    Case(
        metrics.align_by_shift, lambda x: metrics.align_by_shift(x, x.flip(-1), border=3, max_shift=2), "any"
    ),
    Case(metrics.ssim_variant, lambda x: metrics.ssim_variant(x, x.flip(-1), window="volume"), "scalar"),
]
