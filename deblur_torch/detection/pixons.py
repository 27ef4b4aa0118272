"""Pixons: connected regions of nearly equal value (Askari Javaran's thesis, section 3.4)."""

import itertools

import torch
from torch import Tensor

from deblur_torch.detection.clustering import check_map, fuzzy_c_means
from deblur_torch.ops.checks import image_operator

_LOW_31_BITS = 2**31 - 1


def _coin_flip(seeds: Tensor, round_number: int) -> Tensor:
    """A reproducible coin flip for each seed, from an integer hash."""
    mixed = seeds + round_number * 1_000_003
    for multiplier in (1_103_515_245, 1_664_525_013):
        mixed = ((mixed ^ (mixed >> 13)) & _LOW_31_BITS) * multiplier & _LOW_31_BITS
    return mixed > _LOW_31_BITS // 2


def _nearest(joiner: Tensor, host: Tensor, gap: Tensor, count: int) -> Tensor:
    """For each of ``count`` regions the host at the least gap, or itself if it has none."""
    least = gap.new_zeros(count).scatter_reduce(0, joiner, gap, "amin", include_self=False)
    wins = gap == least[joiner]
    itself = torch.arange(count, device=gap.device)
    return itself.scatter_reduce(0, joiner[wins], host[wins], "amin", include_self=False)


def _pixon_labels(values: Tensor, tolerance: float) -> Tensor:
    """A label for each pixel of the flattened batch, counting from 0."""
    pixels = torch.arange(values.numel(), device=values.device).view(values.shape)
    first = torch.cat([pixels[..., :-1].flatten(), pixels[..., :-1, :].flatten()])
    second = torch.cat([pixels[..., 1:].flatten(), pixels[..., 1:, :].flatten()])
    seeds = pixels.flatten() % values[0].numel()
    sums, areas = values.flatten(), values.new_ones(values.numel())
    renamings = []
    for round_number in itertools.count():
        means = sums / areas
        gap = (means[first] - means[second]).abs()
        close = gap <= tolerance
        if not close.any():
            break
        # A coin flip makes each region a host or a joiner, so that no chain of small steps merges at once.
        hosts = _coin_flip(seeds, round_number)
        pairs = (close & (hosts[first] != hosts[second])).nonzero().flatten()
        one, other = first[pairs], second[pairs]
        host = torch.where(hosts[one], one, other)
        parent = _nearest(one + other - host, host, gap[pairs], len(sums))
        stays = parent == torch.arange(len(sums), device=values.device)
        renaming = (stays.cumsum(0) - 1)[parent]
        renamings.append(renaming)
        seeds = seeds[stays]
        sums, areas = (x.new_zeros(len(seeds)).index_add(0, renaming, x) for x in (sums, areas))
        first, second = renaming[first], renaming[second]
        borders = (torch.minimum(first, second) * len(seeds) + torch.maximum(first, second))[first != second]
        borders = borders.unique()
        first, second = borders // len(seeds), borders % len(seeds)
    labels = torch.arange(len(sums), device=values.device)
    for renaming in reversed(renamings):
        labels = labels[renaming]
    return labels


@image_operator
def pixon_means(image: Tensor, tolerance: float = 0.02) -> Tensor:
    """Replace each pixel of a map by the mean of its pixon, a connected region of nearly equal value.

    Section 3.4 of Askari Javaran's thesis on deblurring one moving object.

    The thesis grows one pixon after another, a neighbour joining while it is close to the pixon's mean, and
    gives no tolerance. Here all grow at once: in each round, regions join the 4-connected neighbour of
    nearest mean, if it is within ``tolerance``, until no such pair is left. The graph shrinks as it goes, so
    each round waits for the device. Gradients pass through the means, and stop at the labels.

    Args:
        image: a map, (B, 1, H, W).
        tolerance: the largest difference of means at which regions merge. The thesis gives none.

    Returns:
        (B, 1, H, W).
    """
    check_map(image)
    if not tolerance >= 0:
        raise ValueError(f"tolerance must be zero or more, got {tolerance}")
    labels = _pixon_labels(image.detach(), tolerance)
    areas = torch.bincount(labels)
    # Offsets from one member keep float32 sums over millions of pixels accurate.
    values = image.flatten()
    anchors = values.new_zeros(len(areas)).scatter_reduce(
        0, labels, values.detach(), "amin", include_self=False
    )
    offsets = torch.zeros_like(anchors).index_add(0, labels, values - anchors[labels])
    return (anchors + offsets / areas)[labels].view(image.shape)


@image_operator
def segment_pixons(image: Tensor, *, tolerance: float = 0.02, fuzzifier: float = 2.0) -> Tensor:
    """Segment a blur map: ``fuzzy_c_means(pixon_means(image)) > 0.5``.

    Section 3.4 of Askari Javaran's thesis on deblurring one moving object. No gradients; the same without the
    threshold is the soft form.

    Args:
        image: a map, (B, 1, H, W).
        tolerance: the largest difference of means at which regions merge. The thesis gives none.
        fuzzifier: the exponent of fuzzy c-means, over 1; more gives softer memberships.

    Returns:
        (B, 1, H, W) floats, 1 in the blurred class and 0 elsewhere.

    Examples:
        >>> import torch
        >>> from deblur_torch.detection import segment_pixons
        >>> segment_pixons(torch.tensor([[[[0.30, 0.31, 0.70, 0.71]]]]))
        tensor([[[[0., 0., 1., 1.]]]])
    """
    return (fuzzy_c_means(pixon_means(image, tolerance), fuzzifier=fuzzifier) > 0.5).to(image.dtype)
