"""How well scores agree with opinions. Each function takes (..., N) twice and reduces the last axis.

A constant series correlates with nothing, and gives 0.
"""

import torch
from torch import Tensor

_GRID = 17
_ZOOMS = 12
_FLAT = 1e-3


def _check_pair(scores: Tensor, opinions: Tensor) -> None:
    if scores.ndim == 0 or scores.shape[-1:] != opinions.shape[-1:]:
        raise ValueError(
            f"scores and opinions must be equally long, got {tuple(scores.shape)} and {tuple(opinions.shape)}"
        )


def _centred(values: Tensor) -> Tensor:
    return values - values.mean(-1, keepdim=True)


def _cosine(first: Tensor, second: Tensor) -> Tensor:
    tiny = torch.finfo(first.dtype).tiny
    return (first * second).sum(-1) / (first.norm(dim=-1) * second.norm(dim=-1)).clamp_min(tiny)


def _ranks(values: Tensor) -> Tensor:
    ordered, values = values.sort().values.contiguous(), values.contiguous()
    ranks = torch.searchsorted(ordered, values) + torch.searchsorted(ordered, values, right=True)
    return ranks.to(values.dtype)


def plcc(scores: Tensor, opinions: Tensor) -> Tensor:
    """Pearson's linear correlation, ``cov(scores, opinions) / (std(scores) std(opinions))``.

    Args:
        scores: (..., N) floats, such as a blur score for each of N images.
        opinions: (..., N) floats, such as their mean opinion scores.

    Returns:
        (...) in [-1, 1], or 0 for a constant series. Gradients reach both arguments.
    """
    _check_pair(scores, opinions)
    return _cosine(_centred(scores), _centred(opinions))


def srcc(scores: Tensor, opinions: Tensor) -> Tensor:
    """Spearman's rank correlation: Pearson's of the ranks, where ties share their mean rank. No gradients.

    Args:
        scores: (..., N) floats, such as a blur score for each of N images.
        opinions: (..., N) floats, such as their mean opinion scores.

    Returns:
        (...) in [-1, 1], or 0 for a constant series.

    Examples:
        >>> import torch
        >>> from deblur_torch.metrics import srcc
        >>> srcc(torch.tensor([1.0, 2.0, 9.0]), torch.tensor([30.0, 20.0, 10.0])).round()
        tensor(-1.)
    """
    _check_pair(scores, opinions)
    return plcc(_ranks(scores), _ranks(opinions))


def krcc(scores: Tensor, opinions: Tensor) -> Tensor:
    """Kendall's tau-b: concordant minus discordant pairs, normalised with ties left out. No gradients.

    It takes memory in proportion to N squared.

    Args:
        scores: (..., N) floats, such as a blur score for each of N images.
        opinions: (..., N) floats, such as their mean opinion scores.

    Returns:
        (...) in [-1, 1], or 0 for a constant series.
    """
    _check_pair(scores, opinions)
    first, second = ((x.unsqueeze(-1) - x.unsqueeze(-2)).sign().flatten(-2) for x in (scores, opinions))
    return _cosine(first, second).detach()


def fit_logistic(scores: Tensor, opinions: Tensor) -> Tensor:
    """Map scores onto opinions by the least-squares fit of ``a + b sigmoid((score - c) / d)``.

    For a given centre and width the rest is linear, so those two are searched on a grid that zooms in.
    Gradients reach both arguments, but not through the centre and width.

    Args:
        scores: (..., N) floats, such as a blur score for each of N images.
        opinions: (..., N) floats, such as their mean opinion scores.

    Returns:
        (..., N) fitted values, in the units of the opinions.
    """
    _check_pair(scores, opinions)
    scores = _centred(scores)
    scores = scores / scores.square().mean(-1, keepdim=True).clamp_min(1e-24).sqrt()
    axis = torch.linspace(-4, 4, _GRID, dtype=scores.dtype, device=scores.device)
    offsets = torch.cartesian_prod(axis, axis)

    def curves(shapes: Tensor) -> Tensor:
        centre, log_slope = shapes.split(1, -1)
        curve = _centred(((scores.unsqueeze(-2) - centre) * log_slope.clamp(-4, 4).exp()).sigmoid())
        # A curve that has saturated holds nothing but rounding.
        return curve * (curve.abs().amax(-1, keepdim=True) > _FLAT)

    best = scores.new_zeros(*scores.shape[:-1], 1, 2)
    for zoom in range(_ZOOMS):
        shapes = best + offsets / 2**zoom
        chosen = plcc(curves(shapes), opinions.unsqueeze(-2)).abs().argmax(-1, keepdim=True)
        best = shapes.gather(-2, torch.stack([chosen, chosen], -1))
    curve = curves(best).squeeze(-2)
    energy = curve.square().sum(-1, keepdim=True).clamp_min(1e-24)
    gain = (curve * _centred(opinions)).sum(-1, keepdim=True) / energy
    return opinions.mean(-1, keepdim=True) + gain * curve


def agreement(scores: Tensor, opinions: Tensor) -> dict[str, Tensor]:
    """The four figures of agreement that image quality studies report.

    Args:
        scores: (..., N) floats, such as a blur score for each of N images.
        opinions: (..., N) floats, such as their mean opinion scores.

    Returns:
        ``srcc`` and ``krcc``, and after ``fit_logistic`` also ``plcc`` and ``rmse``, each (...). The RMSE is
            in the units of the opinions. The rank correlations have no gradients.
    """
    fitted = fit_logistic(scores, opinions)
    return {
        "srcc": srcc(scores, opinions),
        "krcc": krcc(scores, opinions),
        "plcc": plcc(fitted, opinions),
        "rmse": (fitted - opinions).square().mean(-1).sqrt(),
    }
