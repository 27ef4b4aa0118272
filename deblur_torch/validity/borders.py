"""Plain borders, mounts and letterbox bars."""

import torch
from torch import Tensor

# All were chosen on generated borders, with noise and JPEG.
_DEEPEST = 0.42
"""The largest share of the frame that one border takes."""
_SAMPLED_COLUMNS = 192
_SAME_COLOUR = 0.035
_PLAIN_ROW, _PLAIN_BAR = 0.9, 0.8
"""The least shares of one colour in a border's last row, and in all its rows, where a caption may stand."""
_STEP, _STEP_OVER_DETAIL = 0.05, 3.0
_STEPPING = 0.25
"""The least share of the columns in which the border ends in a step."""
_LEAST_SIDE = 32


def _depth(image: Tensor) -> Tensor:
    """(B, 1, 1, 1): how many rows at the top of each image are a border."""
    height = image.shape[2]
    count = int(_DEEPEST * height)
    if height < _LEAST_SIDE:
        return image.new_zeros(len(image), 1, 1, 1)

    def below(offset: int) -> Tensor:
        return image.narrow(2, offset, count)

    def apart(first: Tensor, second: Tensor) -> Tensor:
        return (first - second).abs().amax(1, keepdim=True)

    def share(condition: Tensor) -> Tensor:
        return condition.to(image.dtype).mean(3, keepdim=True)

    def median(rows: Tensor) -> Tensor:
        return rows.kthvalue(rows.shape[3] // 2 + 1, 3, keepdim=True).values

    colour = median(below(0))
    number = torch.arange(1, count + 1, dtype=image.dtype, device=image.device).view(-1, 1)
    plain = share(apart(below(0), colour) < _SAME_COLOUR)
    is_bar = (plain > _PLAIN_ROW) & (plain.cumsum(2) / number > _PLAIN_BAR)
    least_step = _STEP_OVER_DETAIL * apart(below(3), below(5)) + _STEP
    is_step = share(apart(below(0), below(2)) > least_step) > _STEPPING
    # The margin of a page also ends in a step, but its colour comes back between the lines.
    middle = image.narrow(2, count, height - 2 * count)
    middle = middle.unfold(2, 1, -(-middle.shape[2] // _SAMPLED_COLUMNS)).squeeze(4)
    usual = median(middle)
    is_gap = share(apart(middle, usual) < _SAME_COLOUR) > _PLAIN_BAR
    comes_back = share(is_gap.mT & (apart(colour, usual.mT) < _SAME_COLOUR)) > 0
    ends = is_bar & is_step & ~comes_back
    is_mixed = share(apart(below(1), below(2)) > least_step - _STEP / 2) > _STEPPING
    return (ends * (number + is_mixed)).amax(2, keepdim=True)


def inside_borders(image: Tensor) -> Tensor:
    """(B, 1, H, W) booleans: the rectangle within any border.

    A border is a run of rows or columns of one colour each, which ends in a straight step that is far sharper
    than the picture beside it.
    """
    inside = []
    for view in (image, image.mT):
        view = view.unfold(3, 1, -(-view.shape[3] // _SAMPLED_COLUMNS)).squeeze(4)
        position = torch.arange(view.shape[2], device=image.device).view(-1, 1)
        inside.append((position >= _depth(view)) & (position < view.shape[2] - _depth(view.flip(2))))
    return inside[0] & inside[1].mT
