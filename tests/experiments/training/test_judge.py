"""Continuing a judge on some kinds of scene."""

import pytest
import torch

from deblur_torch.experiments.framework import Run, Schedule
from deblur_torch.experiments.training.judge import fit_judge, train_judge
from deblur_torch.experiments.training.judge_examples import Example
from deblur_torch.pipelines.judge.features import FEATURES
from deblur_torch.pipelines.judge.network import MODEL, JudgeNet
from deblur_torch.weights import save_weights


def test_a_continued_judge_learns_the_named_kinds_and_keeps_its_answers_on_the_others(tmp_path):
    torch.manual_seed(0)
    start = tmp_path / "start.safetensors"
    save_weights(start, MODEL, JudgeNet().state_dict())
    # The candidate has a quarter of the input's squared error, so at best it gains 6 dB.
    products = torch.tensor([[0.01, 0.02], [0.02, 0.04]]).view(2, 2, 1, 1).expand(2, 2, 6, 6)
    page = [
        Example("page", torch.randn(1, FEATURES, 6, 6), torch.ones(1, 1, 6, 6, dtype=torch.bool), products)
    ]

    def gain(name, steps, learn):
        (tmp_path / name).mkdir()
        schedule = Schedule(steps=steps, learning_rate=3e-3)
        return fit_judge(Run(tmp_path / name), page, page, schedule, 1, str(start), learn)["gain"]

    before, learned, held = (
        gain("before", 0, None),
        gain("learned", 60, ["page"]),
        gain("held", 60, ["night"]),
    )
    assert before < 5 and learned == pytest.approx(6, abs=0.1)
    assert held - before < 0.75 * (learned - before)


@pytest.mark.parametrize(
    ("start_from", "learn", "cause"), [(None, ["page"], "needs start_from"), ("start", ["pgae"], "pgae")]
)
def test_kinds_that_cannot_be_learned_are_refused(tmp_path, start_from, learn, cause):
    with pytest.raises(ValueError, match=cause):
        train_judge(
            Run(tmp_path), None, Schedule(1, 1e-3), 96, 1, 1, 1, 1, None, None, None, start_from, learn
        )
