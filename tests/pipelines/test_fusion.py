import pytest
import torch

import deblur_torch as dt
from deblur_torch.deconvolution import deconvolve_field
from deblur_torch.degradation import BlurField, motion_kernel
from deblur_torch.metrics import psnr
from deblur_torch.pipelines import Candidate, judge_candidates
from deblur_torch.pipelines.judge.fusion import apply_all, fuse
from deblur_torch.pipelines.judge.tiles import weigh_candidates
from deblur_torch.pipelines.pictures import draw_field
from tests.samples import seeded
from tests.scenes import turning_scene


def brighter(amount, window):
    return Candidate("object", torch.full((1, 1, 2, 2), amount), torch.ones(1, 1, 2, 2), "", window=window)


def test_fusion_is_the_weighted_mean_of_the_candidates_and_the_input():
    image = torch.rand(1, 1, 8, 12, generator=torch.manual_seed(0)) / 2
    candidates = [brighter(0.4, (slice(0, 4), slice(0, 6))), brighter(0.1, (slice(2, 8), slice(4, 8)))]
    fusion = fuse(image, candidates, torch.tensor([0.5, 0.25]).view(2, 1, 1, 1))
    wanted = image.clone()
    wanted[..., :4, :6] += 0.2
    wanted[..., 2:, 4:8] += 0.025
    torch.testing.assert_close(fusion.image, wanted)
    assert torch.equal(fusion.image[..., 8:], image[..., 8:])
    assert fusion.confidence[0, 0, 3, [0, 5, 7, 9]].tolist() == [0.5, 0.75, 0.25, 0]
    assert fusion.usage == pytest.approx([0.5, 0.25])
    assert (apply_all(image, candidates).image - image)[0, 0, 3, [0, 5]].tolist() == pytest.approx(
        [0.4, 0.25]
    )


def test_the_judge_takes_each_candidate_where_it_is_right():

    blurred, sharp, streak = turning_scene(size=224)
    right, wrong = (deconvolve_field(blurred, field) for field in (streak, 1.6 * streak.flip(1)))
    left_half, everywhere = torch.arange(224) < 112, torch.ones(1, 1, 1, 1)
    halves = [torch.where(left_half, *pair) for pair in ((right, wrong), (wrong, right))]
    candidates = [Candidate("field", half - blurred, everywhere, "") for half in halves]
    fused = fuse(blurred, candidates, judge_candidates(blurred, dt.estimate_blur_field(blurred), candidates))
    assert psnr(fused.image, sharp) > max(psnr(one, sharp) for one in (*halves, blurred)) + 1


def test_a_field_is_drawn_at_its_true_size_and_angle():
    streak = torch.zeros(1, 2, 64, 64)
    streak[0, :, 28, 36] = torch.tensor([12.0, -12])
    rows, columns = draw_field(torch.zeros(1, 1, 64, 64), BlurField.of(streak))[0].amax(0).nonzero().T
    assert (rows.min(), rows.max(), columns.min(), columns.max()) == (22, 34, 30, 42)
    assert ((rows + columns - 64).abs() <= 1).all()


def test_tiles_show_the_judge_each_candidate_where_it_lies_in_the_photo(monkeypatch):
    monkeypatch.setattr("deblur_torch.pipelines.judge.features._WORKING_PIXELS", 600)
    image, frame, part = (
        torch.rand(1, 1, *shape, generator=seeded()) for shape in [(48, 48)] * 2 + [(9, 30)]
    )
    candidates = [
        Candidate("frame", frame, torch.ones(1, 1, 1, 1), "", motion_kernel(5, 0)),
        Candidate("object", part, part.round(), "", window=(slice(3, 12), slice(10, 40))),
    ]
    seen = []

    def judge(tile, field, parts):
        seen.append(torch.cat([tile, *(one.in_frame(tile.shape)[0] for one in parts)]))
        return torch.full((2, 1, 1, 1), float(len(seen)))

    weights = weigh_candidates(
        judge, lambda tile: torch.zeros(1, 2, *tile.shape[-2:]), image, None, candidates
    )
    whole = torch.cat([torch.cat(seen[:2], 3), torch.cat(seen[2:], 3)], 2)
    torch.testing.assert_close(
        whole, torch.cat([image, *(one.in_frame(image.shape)[0] for one in candidates)])
    )
    assert weights[0, 0, [0, 0, -1, -1], [0, -1, 0, -1]].tolist() == [1, 2, 3, 4]
