"""The cohort table, what in it could pass for the outcome, and a score's effect beside the covariates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import expit

from analysis.common.arrays import Floats
from analysis.study.cohort.design import GROUPS
from analysis.study.cohort.selection import Member
from analysis.study.intervals import auc_interval
from analysis.study.models.ridge import ridge_weights, standardised
from analysis.study.sample import Sample

Row = dict[str, Any]
LENGTH, SIGNAL = "Length of the recording (min)", "Signal in the window (%)"
_STEADYING_PENALTY = 0.25  # keeps the odds finite where a covariate parts the groups


@dataclass(frozen=True)
class OddsRatio:
    """For each standard deviation of a score."""

    odds_ratio: float
    low: float
    high: float


def cohort_table(members: Sequence[Member]) -> Iterator[Row]:
    """For each variable and group: quartiles of numbers, or the count of each level."""
    described = [_variables(member) for member in members]
    for name in described[0] if described else ():
        levels = sorted({level for each in described if isinstance(level := each[name], str)})
        for group in GROUPS:
            values = [each[name] for each, m in zip(described, members, strict=True) if m.group == group]
            known = [value for value in values if value == value]
            row = {"variable": name, "group": group, "known": len(known), "missing": len(values) - len(known)}
            if values and levels:
                yield from (row | {"level": level, "count": known.count(level)} for level in levels)
            elif values:
                quartiles = np.percentile(np.array(known), [25, 50, 75]).tolist() if known else [math.nan] * 3
                yield row | {"level": ""} | dict(zip(("q1", "median", "q3"), quartiles, strict=True))


def _variables(member: Member) -> dict[str, float | str]:
    features = member.case.features
    recording: dict[str, float | str] = {
        LENGTH: features.get("whole_s", math.nan) / 60,
        SIGNAL: 100 * features["signal_share"],
        "Baseline (bpm)": features["baseline_bpm"],
    }
    return recording | member.outcomes | member.covariates


def imbalances(sample: Sample, *, common_window: bool) -> Iterator[str]:
    """A warning for length and for signal loss, if it differs between the groups."""
    guarded = "The common window keeps it from the models, but ask why" if common_window else ""
    for name, values, unit, meaning in (
        ("Length", sample.features["whole_s"] / 60, " min", guarded or "Any model may be measuring that"),
        (
            "Signal loss",
            100 - 100 * sample.features["signal_share"],
            "%",
            "Lost signal hides dips and fakes some",
        ),
    ):
        low, high = auc_interval(values, sample.pathological, sample.patient, fitted=False)
        if not low <= 0.5 <= high:
            sick, well = (np.median(values[group]) for group in (sample.pathological, ~sample.pathological))
            yield (
                f"{name} differs between the groups: a median of {sick:.0f}{unit} in the pathological "
                f"and {well:.0f}{unit} in the normal. {meaning}."
            )


def adjusted_odds(scores: Floats, sample: Sample) -> OddsRatio:
    """By logistic regression on the score and the covariates, with errors clustered by patient."""
    everyone = np.ones(len(scores), dtype=bool)
    inputs = standardised(np.column_stack([scores, sample.covariates]), everyone)
    weights = ridge_weights(inputs, sample.pathological, [_STEADYING_PENALTY])[0]
    design = np.column_stack([inputs, everyone])
    p = expit(design @ weights)
    bread = np.linalg.inv((design.T * (p * (1 - p))) @ design + _STEADYING_PENALTY * np.eye(len(weights)))
    by_patient = np.bincount(sample.patient, (design @ bread[0]) * (sample.pathological - p))
    error = math.sqrt(max(float(by_patient @ by_patient), bread[0, 0]))
    return OddsRatio(*(math.exp(weights[0] + z * error) for z in (0, -1.96, 1.96)))
