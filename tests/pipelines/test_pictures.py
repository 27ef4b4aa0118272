import torch

from deblur_torch.degradation import BlurField
from deblur_torch.pipelines.pictures import draw_field


def test_a_field_is_drawn_at_its_true_size_and_angle():
    streak = torch.zeros(1, 2, 64, 64)
    streak[0, :, 28, 36] = torch.tensor([12.0, -12])
    rows, columns = draw_field(torch.zeros(1, 1, 64, 64), BlurField.of(streak))[0].amax(0).nonzero().T
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == (22, 34, 30, 42)
    assert ((rows + columns - 64).abs() <= 1).all()
