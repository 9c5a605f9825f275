"""Each check must fail on the fault that it is there for. Digitizers here are functions of the truth."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d

from digitize.validate import sampling
from digitize.validate.agreement import Channel
from digitize.validate.conditions import Condition, full_conditions, simulate, usual_conditions
from digitize.validate.confidence import error_by_confidence
from digitize.validate.equipment.signals import sheet_signals
from digitize.validate.report.files import write_report
from digitize.validate.run import conclude
from digitize.validate.trials import Result, Trial


def smooth(fhr_bpm):
    return uniform_filter1d(fhr_bpm, 3)


def trial(sheet, pen=np.copy, control=smooth, *, dpi=300, status="ok", kept=None):
    signals = sheet_signals(1, sheet)
    true, uc = signals.fhr_bpm[::4], Channel(signals.uc_mmhg[::4], signals.uc_mmhg[::4], 1.0)
    channels = [Channel(true, read, np.isfinite(read).mean()) for read in (pen(true), control(true))]
    results = [Result(fhr, uc, kept or fhr.swing) for fhr in channels]
    # The speed only decides what is within reach.
    condition = Condition("random" if sheet == 1 else "lifelike", 3, dpi)
    return Trial(condition, signals, 0.0, status, () if status == "ok" else ("<b>unclear</b>",), *results)


def failed(*trials):
    return {check.name for check in conclude(trials, 0).checks if not check.passed}


def test_errors_are_sorted_by_the_confidence_that_came_with_them():
    whole = trial(2, lambda fhr: fhr + 3 * (np.arange(len(fhr)) < 300))
    confidence = np.where(np.arange(len(whole.pen.fhr.read)) < 400, 0.25, 0.99)
    low, high = error_by_confidence([replace(whole, pen=replace(whole.pen, confidence=confidence))])
    assert (low.confidence, low.error_bpm, low.close) == pytest.approx((0.25, 2.25, 0.25), abs=0.1)
    assert (high.low, high.error_bpm, high.close) == (0.98, 0, 1)


def test_a_flawless_digitizer_passes_every_check():
    validation = conclude([trial(sheet) for sheet in (1, 2, 3, 4)], 0)
    assert validation.passed and len(validation.checks) == 12 and not validation.notes
    assert validation.study.pen.matched == 27
    assert validation.study.averaging.parameters["fluctuation_before_bpm"].limits.bias < -0.2


@pytest.mark.parametrize(
    ("fault", "names"),
    [
        ({"pen": lambda fhr: fhr + 1.5}, {"error"}),
        ({"pen": lambda fhr: 140 + 0.96 * (fhr - 140)}, {"amplitude"}),
        ({"pen": lambda fhr: 140 + 1.04 * (fhr - 140)}, {"amplitude"}),
        ({"pen": lambda fhr: np.where(np.arange(len(fhr)) < 300, np.nan, fhr)}, {"found"}),
        ({"pen": smooth}, {"amplitude", "error", "review"}),
        ({"control": np.copy}, {"control"}),
        ({"kept": 1.0}, {"tracking"}),
    ],
)
def test_a_fault_fails_its_check(fault, names):
    assert failed(trial(1, **fault)) == names


def test_shallower_dips_fail_what_a_study_needs():
    def shallower(fhr):
        return np.where(fhr < 130, 130 + 0.7 * (fhr - 130), fhr)

    assert {"dip_bias", "dip_limits"} <= failed(*(trial(sheet, shallower) for sheet in (2, 3, 4)))
    assert "dips" in failed(*(trial(sheet, lambda fhr: fhr.clip(138)) for sheet in (2, 3, 4)))


def test_needless_review_fails():
    assert failed(trial(2, status="review")) == {"unaided"}


def test_a_loss_past_the_papers_reach_is_excused_only_if_it_is_told():
    assert not failed(trial(1), trial(1, smooth, dpi=60, status="review"))
    assert failed(trial(1), trial(1, smooth, dpi=60)) == {"review"}


def test_averaging_halves_the_spread_and_sampling_keeps_it():
    original, sampled, averaged = sampling.sample_and_average(5)
    assert sampled.sd_bpm / original.sd_bpm == pytest.approx(1, abs=0.02)
    assert averaged.sd_bpm / original.sd_bpm == pytest.approx(0.5, abs=0.02)


def test_an_analysis_that_took_means_would_fail(monkeypatch):
    monkeypatch.setattr(sampling, "sample_each_second", lambda _, fhr, n: fhr.reshape(n, -1).mean(axis=1))
    assert failed(trial(1)) == {"sampling"}


def test_strips_that_gave_nothing_are_reported(tmp_path):
    nothing = Channel(np.full(1, np.nan), np.full(1, np.nan), 0.0)
    lost = Result(nothing, nothing, np.nan)
    trials = [replace(trial(sheet, status="failed"), pen=lost, averaging=lost) for sheet in (1, 2)]
    write_report(conclude(trials, 0), tmp_path)
    document = json.loads((tmp_path / "validation.json").read_text())
    assert not document["passed"]
    assert document["strips"][0]["missed"] == ["found", "error", "amplitude"]
    assert "&lt;b&gt;unclear" in (tmp_path / "validation.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("conditions", [usual_conditions(), full_conditions()])
def test_every_speed_is_judged_and_limits_are_tried(conditions):
    judged = [condition for condition in conditions if not condition.limit]
    assert {condition.speed_cm_min for condition in judged} == {1, 2, 3}
    assert {condition.trace for condition in judged} == {"lifelike", "restless", "random"}
    assert len(judged) < len(conditions) == len(set(conditions))


def test_the_seed_draws_the_strip_and_the_resolution_does_not():
    first, finer, other = (
        simulate(Condition("lifelike", 3, dpi), seed).signals.fhr_bpm
        for dpi, seed in ((50, 0), (75, 0), (50, 1))
    )
    assert np.array_equal(first, finer, equal_nan=True)
    assert not np.array_equal(first, other, equal_nan=True)
