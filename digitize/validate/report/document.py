"""validation.json: every figure of the report, as plain data."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from itertools import groupby
from typing import Any

import numpy as np

from analysis.common.version import program_version
from digitize.reader.common.arrays import Floats
from digitize.validate.agreement import BAND_EDGES_HZ, Channel, kept_by_frequency, limits_of_agreement
from digitize.validate.checks import shortfalls, tracking_errors
from digitize.validate.clock import ClockTrial
from digitize.validate.confidence import error_by_confidence
from digitize.validate.dips import DipAgreement
from digitize.validate.run import Validation
from digitize.validate.trials import Result, Trial

FORMAT = 1
Document = dict[str, Any]


def as_document(validation: Validation) -> Document:
    """What is unknown is None."""
    trials, study = validation.trials, validation.study
    errors = tracking_errors(trials)
    document = {
        "format": FORMAT,
        "program": {"name": "ctg-digitize", "version": program_version()},
        "seed": validation.seed,
        "pictures": "scanned" if validation.scanned else "simulated",
        "passed": validation.passed,
        "checks": [asdict(check) for check in validation.checks],
        "notes": validation.notes,
        "sampling": {
            c.name: {"values": len(c.fhr_bpm), "sd_bpm": c.sd_bpm, "p_rectangular": c.p_rectangular}
            for c in validation.curves
        },
        "strips": [_strip(trial) for trial in trials],
        "band_edges_hz": BAND_EDGES_HZ,
        "pooled": {name: _pooled(group) for name, group in judged_groups(trials).items()},
        "resolution": [] if validation.scanned else _by_resolution(trials),
        "pens": [] if validation.scanned else _by_pen(trials),
        "confidence": [asdict(level) for level in error_by_confidence(trials)],
        "clock": [_clock(trial) for trial in validation.clock],
        "dips": {name: _dips(getattr(study, name)) for name in ("pen", "averaging", "resampled")},
        "amplitude_check": {"series": len(errors), **asdict(limits_of_agreement(np.array(errors)))},
    }
    plain: Document = _plain(document)
    return plain


def judged_groups(trials: Sequence[Trial]) -> dict[str, list[Trial]]:
    """The strips within the paper's reach that gave a series: random curves, and all labour."""
    groups: dict[str, list[Trial]] = {}
    for trial in trials:
        if trial.judged and len(trial.pen.fhr.errors):
            groups.setdefault("random" if trial.condition.trace == "random" else "labour", []).append(trial)
    return dict(sorted(groups.items(), reverse=True))


def pooled(channels: Sequence[Channel]) -> tuple[Floats, Floats]:
    """True and digitized values of all the seconds that have both."""
    both = np.concatenate([[channel.true, channel.read] for channel in channels], axis=1)
    true, read = both[:, np.isfinite(both).all(axis=0)]
    return true, read


def _strip(trial: Trial) -> Document:
    return asdict(trial.condition) | {
        "source": trial.source,
        "limit": trial.condition.limit,
        "missed": [name for name, used in shortfalls(trial).items() if used > 1],
        "status": trial.status,
        "reasons": trial.reasons,
        "pen": _result(trial.pen),
        "averaging": _result(trial.averaging),
    }


def _clock(trial: ClockTrial) -> Document:
    figures = asdict(trial)
    return {**figures.pop("history"), **figures}


def _result(result: Result) -> Document:
    return {
        "fhr_found": result.fhr.found,
        "fhr_error_bpm": result.fhr.mean_error,
        "uc_found": result.uc.found,
        "uc_error_mmhg": result.uc.mean_error,
        "swing": result.fhr.swing,
        "peak_height": result.fhr.peak_height,
        "kept": result.kept,
    }


def _pooled(trials: Sequence[Trial]) -> Document:
    figures = {}
    for name in ("pen", "averaging"):
        channels = [getattr(trial, name).fhr for trial in trials]
        true, read = pooled(channels)
        figures[name] = {
            "seconds": len(true),
            "error_bpm": np.abs(read - true).mean(),
            "difference_bpm": asdict(limits_of_agreement(read - true)),
            "sd_ratio": read.std() / true.std(),
            "kept_by_frequency": kept_by_frequency(channels).tolist(),
        }
    return figures


def _by_resolution(trials: Sequence[Trial]) -> list[Document]:
    """For each trace, speed and resolution of a flatbed, the worst of its strips."""

    def setting(trial: Trial) -> tuple[str, int, float]:
        return trial.condition.trace, trial.condition.speed_cm_min, trial.condition.dpi

    rows = []
    flatbed = (
        trial for trial in trials if (trial.condition.capture, trial.condition.head) == ("flatbed", "nib")
    )
    for (trace, speed_cm_min, dpi), alike in groupby(sorted(flatbed, key=setting), setting):
        group = list(alike)
        swings = [trial.pen.fhr.swing for trial in group]
        rows.append(
            {
                "trace": trace,
                "speed_cm_min": speed_cm_min,
                "dpi": dpi,
                "strips": len(group),
                "met": sum(max(shortfalls(trial).values()) <= 1 for trial in group),
                "flagged": sum(trial.status != "ok" for trial in group),
                "worst_error_bpm": max(trial.pen.fhr.mean_error for trial in group),
                "least_swing": np.min(swings),
                "most_swing": np.max(swings),
            }
        )
    return rows


def _by_pen(trials: Sequence[Trial]) -> list[Document]:
    """For each kind of pen and speed, over lifelike labours on a flatbed at 200 or 300 dpi."""
    groups: dict[tuple[str, int], list[Channel]] = {}
    for trial in trials:
        c = trial.condition
        if (c.trace, c.capture) == ("lifelike", "flatbed") and c.dpi in (200, 300):
            groups.setdefault((c.head, c.speed_cm_min), []).append(trial.pen.fhr)
    return [
        {
            "head": head,
            "speed_cm_min": speed_cm_min,
            "strips": len(channels),
            "error_bpm": np.mean([channel.mean_error for channel in channels]),
            "swing": np.mean([channel.swing for channel in channels]),
        }
        for (head, speed_cm_min), channels in sorted(groups.items())
    ]


def _dips(agreement: DipAgreement) -> Document:
    return {
        "true": agreement.true_dips,
        "found": agreement.read_dips,
        "matched": agreement.matched,
        "parameters": {
            name: {"dips": len(paired.true), "sd": paired.spread, **asdict(paired.limits)}
            for name, paired in agreement.parameters.items()
        },
    }


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float):
        return float(f"{value:.5g}") if math.isfinite(value) else None
    return value
