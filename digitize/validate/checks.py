"""What a study needs of a digitizer, and whether the trials show it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from digitize.validate.clock import MOST_OFF_S, ClockTrial
from digitize.validate.dips import Y_NAMES, StudyView
from digitize.validate.sampling import Curve
from digitize.validate.trials import Trial

# 3% of a usual fluctuation, 3 bpm, moves the 1974 Y as much as 1 bpm of a dip's amplitude does.
MOST_SWING_ERROR = 0.03
# The unit in which rates and pressures are reported.
MOST_ERROR = 1.0
# Labour is analysed and needs few gaps. A random curve need only meet the rule for a right recording.
_LEAST_FOUND, _LEAST_FOUND_RANDOM = 0.95, 0.85
# So that only one seed in a thousand fails a true distribution.
_SIGNIFICANCE = 0.001
# Half of what is called a small effect, in standard deviations between dips.
_MOST_BIAS = 0.1
# Limits of agreement within half the spread between dips leave a reliability of about 0.94.
_WIDEST_LIMITS = 0.5
_LEAST_SHARED_DIPS = 0.9
# With fewer, one dip whose six lines fall otherwise would decide a check.
FEWEST_DIPS = 20
_MOST_FLAGGED = 1 / 8
SERIOUS_SWING_ERROR = 0.1
_MOST_SILENT = 0.02
# The usual run has three such recordings, and one illegible stamp is no failure if it is told.
_LEAST_TIMED = (2, 3)
_Y_TERMS = ("fluctuation_within_bpm", "minimum_s", "half_amplitude_s", "amplitude_bpm")


@dataclass(frozen=True)
class Check:
    name: str
    demand: str
    measured: str
    passed: bool


def sampling_checks(curves: Sequence[Curve]) -> list[Check]:
    _, sampled, averaged = curves
    return [
        Check(
            name,
            f"{outcome} the rectangular distribution (Kolmogorov-Smirnov, at p = {_SIGNIFICANCE})",
            f"p = {curve.p_rectangular:.2g}; standard deviation {curve.sd_bpm:.1f} bpm",
            (curve.p_rectangular >= _SIGNIFICANCE) == (curve is sampled),
        )
        for name, outcome, curve in (
            ("sampling", "Sampling at 1 Hz keeps", sampled),
            ("averaging", "Averaging over each second loses", averaged),
        )
    ]


def shortfalls(trial: Trial) -> dict[str, float]:
    """For each demand on a single strip, how much of its allowance is used: over 1 fails."""
    fhr, uc = trial.pen.fhr, trial.pen.uc
    least_found = _LEAST_FOUND_RANDOM if trial.condition.trace == "random" else _LEAST_FOUND
    used = {
        "found": (1 - min(fhr.found, uc.found)) / (1 - least_found),
        "error": max(fhr.mean_error, uc.mean_error) / MOST_ERROR,
        "amplitude": abs(fhr.swing - 1) / MOST_SWING_ERROR,
    }
    return {name: share if np.isfinite(share) else np.inf for name, share in used.items()}


def picture_checks(trials: Sequence[Trial]) -> list[Check]:
    """Every strip within the paper's reach must meet every demand."""
    judged = [trial for trial in trials if trial.judged]
    demands: dict[str, tuple[str, Callable[[Trial], str]]] = {
        "found": (
            f"{_LEAST_FOUND:.0%} of the seconds get a value ({_LEAST_FOUND_RANDOM:.0%} on a random curve)",
            lambda t: f"{min(t.pen.fhr.found, t.pen.uc.found):.1%}",
        ),
        "error": (
            f"The mean error is at most {MOST_ERROR:g} bpm and {MOST_ERROR:g} mmHg",
            lambda t: f"{t.pen.fhr.mean_error:.2f} bpm, {t.pen.uc.mean_error:.2f} mmHg",
        ),
        "amplitude": (
            f"The heart rate's fluctuation is kept to within {MOST_SWING_ERROR:.0%}",
            lambda t: f"{t.pen.fhr.swing:.1%}",
        ),
    }
    checks = []
    for name, (demand, figure) in demands.items() if judged else ():
        used = [shortfalls(trial)[name] for trial in judged]
        worst, met = judged[int(np.argmax(used))], sum(share <= 1 for share in used)
        shown = figure(worst) if worst.pen.fhr.found else "nothing read"
        measured = f"{met} of {len(judged)} strips; worst {shown} ({worst.source or worst.condition})"
        checks.append(Check(name, demand, measured, met == len(judged)))
    if swings := [trial.averaging.fhr.swing for trial in judged if trial.condition.trace == "random"]:
        checks.append(
            Check(
                "control",
                "The averaging digitizer fails that amplitude check on every random curve",
                f"it keeps {np.max(swings):.1%} at best",
                bool(np.max(swings) < 1 - MOST_SWING_ERROR),
            )
        )
    return checks


def study_checks(view: StudyView) -> list[Check]:
    """None where the true signals hold too few dips to tell."""
    dips = view.pen
    if dips.true_dips < FEWEST_DIPS:
        return []
    checks = [
        Check(
            "dips",
            f"{_LEAST_SHARED_DIPS:.0%} of the dips are found in both signals",
            f"{dips.matched} in both, of {dips.true_dips} true and {dips.read_dips} digitized",
            dips.shared >= _LEAST_SHARED_DIPS,
        )
    ]
    scored = {name: dips.parameters[name] for name in (*Y_NAMES, *_Y_TERMS)}
    scored = {name: p for name, p in scored.items() if len(p.true) >= FEWEST_DIPS and p.spread > 0}
    biases = {name: abs(p.limits.bias) / p.spread for name, p in scored.items()}
    widths = {name: max(-p.limits.lower, p.limits.upper) / p.spread for name, p in scored.items()}
    for name, what, shares, most in (
        ("dip_bias", "are biased by at most", biases, _MOST_BIAS),
        ("dip_limits", "have limits of agreement within", widths, _WIDEST_LIMITS),
    ):
        if shares:
            worst = max(shares, key=shares.__getitem__)
            demand = f"Y and its terms {what} {most:g} of their standard deviation between dips"
            checks.append(Check(name, demand, f"worst {shares[worst]:.3f} ({worst})", shares[worst] <= most))
    return checks


def clock_checks(trials: Sequence[ClockTrial]) -> list[Check]:
    if not trials:
        return []
    timed = [trial for trial in trials if trial.right and np.isfinite(trial.start_off_s)]
    silent = [trial for trial in trials if not trial.right and trial.status == "ok"]
    worst_s = max((max(abs(trial.start_off_s), trial.runs_off_s) for trial in timed), default=np.nan)
    return [
        Check(
            "clock",
            f"Print alone puts {_LEAST_TIMED[0]} in {_LEAST_TIMED[1]} interrupted recordings on the clock, "
            f"to within {MOST_OFF_S:.0f} s",
            f"{len(timed)} of {len(trials)}" + (f"; worst {worst_s:.0f} s" if timed else ""),
            len(timed) * _LEAST_TIMED[1] >= _LEAST_TIMED[0] * len(trials),
        ),
        Check(
            "clock_told",
            "No recording is marked ok with wrong times",
            f"{len(silent)} of {len(trials)}",
            not silent,
        ),
    ]


def tracking_errors(trials: Sequence[Trial]) -> list[float]:
    """The amplitude check less the true swing, for both digitizers, on the strips that were marked `ok`."""
    results = [result for t in trials if t.status == "ok" for result in (t.pen, t.averaging)]
    return [error for result in results if np.isfinite(error := result.kept - result.fhr.swing)]


def warning_checks(trials: Sequence[Trial]) -> list[Check]:
    """These cover the strips past the paper's reach too: a loss may be unavoidable, but must be told."""
    off = [trial for trial in trials if abs(trial.pen.fhr.swing - 1) > SERIOUS_SWING_ERROR]
    silent = sum(trial.status == "ok" for trial in off)
    checks = [
        Check(
            "review",
            f"At most {_MOST_SILENT:.0%} of the strips are marked ok with a fluctuation over "
            f"{SERIOUS_SWING_ERROR:.0%} off",
            f"{len(off)} of {len(trials)} are that far off, and {silent} of them marked ok",
            silent <= _MOST_SILENT * len(trials),
        )
    ]
    if labour := [trial for trial in trials if trial.judged and trial.condition.trace != "random"]:
        reasons = [trial.reasons[0] for trial in labour if trial.status != "ok"]
        checks.append(
            Check(
                "unaided",
                f"At most 1 in {1 / _MOST_FLAGGED:.0f} of the judged strips of labour is marked for review",
                f"{len(reasons)} of {len(labour)}" + (f" ({reasons[0]})" if reasons else ""),
                len(reasons) <= _MOST_FLAGGED * len(labour),
            )
        )
    if errors := tracking_errors(trials):
        distance = float(np.abs(errors).mean())
        checks.append(
            Check(
                "tracking",
                f"A recording's own amplitude check is off by at most {MOST_SWING_ERROR:.0%} on average",
                f"{distance:.1%}, over {len(errors)} series",
                distance <= MOST_SWING_ERROR,
            )
        )
    return checks
