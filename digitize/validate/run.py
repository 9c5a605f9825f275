"""A whole validation, of simulated pictures or of an archive's scans of the test strip."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from digitize.validate import checks
from digitize.validate.clock import ClockTrial, History, run_history
from digitize.validate.conditions import Condition
from digitize.validate.dips import StudyView, compare_dips
from digitize.validate.equipment.scans import read_scans
from digitize.validate.sampling import Curve, sample_and_average
from digitize.validate.trials import Trial, run_trial

Progress = Callable[[int, int], None]
"""Hears how many pictures are done, and of how many."""


@dataclass(frozen=True)
class Validation:
    seed: int
    curves: tuple[Curve, ...]
    trials: tuple[Trial, ...]
    study: StudyView
    checks: tuple[checks.Check, ...]
    notes: tuple[str, ...] = ()
    clock: tuple[ClockTrial, ...] = ()

    @property
    def passed(self) -> bool:
        return all(check.passed for check in self.checks)

    @property
    def scanned(self) -> bool:
        return any(trial.source for trial in self.trials)


def validate_simulated(
    conditions: Sequence[Condition],
    histories: Sequence[History],
    seed: int = 0,
    progress: Progress = lambda *_: None,
) -> Validation:
    trials: list[Trial] = []
    clock: list[ClockTrial] = []
    count = len(conditions) + len(histories)
    for condition in conditions:
        progress(len(trials), count)
        trials.append(run_trial(condition, seed))
    for history in histories:
        progress(len(trials) + len(clock), count)
        clock.append(run_history(history, seed))
    return conclude(trials, seed, clock=clock)


def validate_scans(inputs: Sequence[Path], seed: int = 0, progress: Progress = lambda *_: None) -> Validation:
    trials, notes = read_scans(inputs, progress)
    return conclude(trials, seed, notes)


def conclude(
    trials: Sequence[Trial], seed: int, notes: Sequence[str] = (), clock: Sequence[ClockTrial] = ()
) -> Validation:
    curves = sample_and_average(seed)
    study = compare_dips([trial for trial in trials if trial.judged and trial.condition.trace != "random"])
    on_dips = checks.study_checks(study)
    if not on_dips:
        few = f"The dips' parameters are shown but not judged: that takes {checks.FEWEST_DIPS} dips"
        notes = [*notes, f"{few}, and these strips hold {study.pen.true_dips}."]
    made = checks.sampling_checks(curves) + checks.picture_checks(trials) + on_dips
    made += checks.warning_checks(trials) + checks.clock_checks(clock)
    return Validation(seed, curves, tuple(trials), study, tuple(made), tuple(notes), tuple(clock))
