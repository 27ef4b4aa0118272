import signal
from contextlib import closing

import pytest
import torch
from torch import nn

from deblur_torch.experiments.framework import Keep, Run, Schedule, fit
from deblur_torch.experiments.framework.run import OutOfTime
from deblur_torch.weights import load_weights
from tests.experiments.toy import read_events
from tests.migrations.write_stored import fit_convolution


def fit_line(run, steps, spoil=lambda loss: loss):
    """Fit y = 3 x."""
    model = nn.Linear(1, 1, bias=False)
    nn.init.zeros_(model.weight)

    def loss(generator):
        x = torch.randn(8, 1, generator=generator)
        return spoil((model(x) - 3 * x).square().mean())

    try:
        schedule = Schedule(steps, 0.3, validate_every=20)
        return fit(run, model, loss, lambda step: {"slope": model.weight.item()}, schedule, export_as="line")
    finally:
        run.close()


def test_it_converges_draws_curves_and_exports(tmp_path):
    slope = fit_line(Run(tmp_path), 80)["slope"]
    assert slope == pytest.approx(3, abs=0.05)
    stored = load_weights("line", tmp_path / "line.safetensors", torch.float32, torch.device("cpu"))
    assert stored["weight"].item() == slope
    events = read_events(tmp_path)
    assert [point.step for point in events.Scalars("validation/slope")] == [0, 20, 40, 60, 80]
    assert len(events.Scalars("train/loss")) == 80


def test_a_resumed_fit_ends_where_an_unbroken_one_does(tmp_path):
    for _ in range(2):
        with pytest.raises(OutOfTime):
            fit_line(Run(tmp_path / "broken", time_limit=0), 6)
    assert torch.load(tmp_path / "broken/checkpoint.pt", weights_only=True)["step"] == 2
    assert fit_line(Run(tmp_path / "broken"), 6) == fit_line(Run(tmp_path / "whole"), 6)


def fit_slope(run, steps, keep, at_step=lambda step: None):
    """Plain descent on -w at a rate of 1, so that w is the step's number. Validation is best at w = 3."""
    model = nn.Linear(1, 1, bias=False)
    nn.init.zeros_(model.weight)

    def loss(generator):
        at_step(round(model.weight.item()) + 1)
        return -model.weight.sum()

    def validate(step):
        return {"w": model.weight.item(), "error": abs(model.weight.item() - 3)}

    schedule = Schedule(steps, 1, warmup=0, final_rate=1, clip=None, validate_every=1)
    with closing(run):
        metrics = fit(
            run, model, loss, validate, schedule, export_as="w", algorithm=torch.optim.SGD, keep=keep
        )
    stored = load_weights("w", run.folder / "w.safetensors", torch.float32, torch.device("cpu"))
    assert stored["weight"].item() == model.weight.item() == metrics["w"]
    return metrics


def test_the_moving_average_is_kept_and_survives_more_steps(tmp_path):
    average = 0
    for step in range(1, 7):
        decay = min(0.25, step / (step + 9))
        average = decay * average + (1 - decay) * step
    fit_slope(Run(tmp_path), 2, Keep(0.25))
    assert fit_slope(Run(tmp_path), 6, Keep(0.25))["w"] == pytest.approx(average)
    events = read_events(tmp_path)
    assert {
        point.value for key in ("learning_rate", "gradient_norm") for point in events.Scalars(f"train/{key}")
    } == {1}


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_the_step_and_the_best_weights_so_far(number, tmp_path):
    keep, before = Keep(best="error", direction="minimize"), signal.signal(number, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            fit_slope(Run(tmp_path), 6, keep, lambda step: step == 4 and signal.raise_signal(number))
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, before)
    assert torch.load(tmp_path / "checkpoint.pt")["step"] == 4
    assert fit_slope(Run(tmp_path), 6, keep) == {"w": 3, "error": 0, "best_step": 3}


def test_a_training_that_only_harms_says_so(tmp_path, caplog):
    assert fit_slope(Run(tmp_path), 3, Keep(best="w", direction="minimize"))["best_step"] == 1
    assert "made w worse" in caplog.text


def test_one_step_without_a_finite_gradient_is_skipped_and_many_are_an_error(tmp_path):
    factors = iter([torch.nan, *[1] * 79])
    assert fit_line(Run(tmp_path / "once"), 80, lambda loss: loss * next(factors))["slope"] == pytest.approx(
        3, abs=0.05
    )
    with pytest.raises(ValueError, match="diverged"):
        fit_line(Run(tmp_path / "always"), 80, lambda loss: loss * torch.nan)


def test_muon_resumes_with_its_momentum(tmp_path):
    fit_convolution(tmp_path / "broken", time_limit=0)
    assert torch.equal(fit_convolution(tmp_path / "broken"), fit_convolution(tmp_path / "whole"))


def test_a_checkpoint_cut_anywhere_is_named_as_truncated(tmp_path):
    fit_line(Run(tmp_path), 2)
    whole = (tmp_path / "checkpoint.pt").read_bytes()
    for size in (0, 3, len(whole) // 2, len(whole) - 1):
        (tmp_path / "checkpoint.pt").write_bytes(whole[:size])
        with pytest.raises(ValueError, match=r"checkpoint\.pt: is truncated"):
            fit_line(Run(tmp_path), 2)


def test_a_fit_cannot_be_shortened_below_what_is_done(tmp_path):
    fit_line(Run(tmp_path), 3)
    with pytest.raises(ValueError, match="fewer than the 3 steps"):
        fit_line(Run(tmp_path), 2)
