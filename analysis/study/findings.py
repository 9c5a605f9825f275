"""Everything that a study finds in its cohort."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from analysis.output.rows import Row
from analysis.scores.ominous import Training
from analysis.study import comparisons, description
from analysis.study.cohort.design import GROUPS, NORMAL, PATHOLOGICAL, Design, Outcomes
from analysis.study.cohort.selection import Fate, Member
from analysis.study.cohort.window import Window
from analysis.study.dip_analysis import FittedY, compare_parameters, fit_y
from analysis.study.intervals import compare_aucs
from analysis.study.models.fisher import ALL_DIPS, LATE_DIPS, DipSet
from analysis.study.models.judge import Judgement, judge_models
from analysis.study.models.perceptron import train_perceptron
from analysis.study.sample import MIN_PATIENTS, Sample


@dataclass(frozen=True, eq=False)
class Findings:
    members: Sequence[Member]
    groups: dict[str, dict[str, int]]
    """Each group's numbers of recordings, patients and dips."""
    sample: Sample
    message: str
    """Why nothing is compared, if so."""
    models: list[Judgement]
    parameters: list[Row]
    fitted: dict[DipSet, FittedY | None]
    epochs: list[Row]
    coupling_course: list[Row]
    coupling_tests: list[Row]
    hypoxia: comparisons.HypoxiaTable | None
    cohort: list[Row]
    warnings: list[str]
    headline: Judgement | None
    paired: list[Row]
    """The headline model against each other."""
    odds: description.OddsRatio | None
    perceptron: Training | None


@dataclass(frozen=True, eq=False)
class Study:
    design: Design
    outcomes: Outcomes
    flow: list[Fate]
    findings: Findings
    window: Window
    seed: int
    unreadable: int
    """How many inputs could not be read or analysed."""

    @property
    def id_column(self) -> str:
        return self.outcomes.table.columns[self.outcomes.matching.column]


def examine(members: Sequence[Member], design: Design, *, seed: int = 0) -> Findings:
    groups = {group: _counts([member for member in members if member.group == group]) for group in GROUPS}
    patients = groups[PATHOLOGICAL]["patients"], groups[NORMAL]["patients"]
    enough = min(patients) >= MIN_PATIENTS
    message = (
        f"Too few cases to compare: {patients[0]} pathological and {patients[1]} normal patients, where each "
        f"group needs at least {MIN_PATIENTS}. Add recordings, or widen the rule."
    )
    sample, epochs = Sample.of(members), comparisons.epoch_rows(members)
    models = judge_models(sample, seed)
    headline = next(
        (judged for judged in models if judged.model.name == design.headline and judged.roc), None
    )
    everyone = np.ones(len(sample.names), dtype=bool)
    return Findings(
        members=members,
        groups=groups,
        sample=sample,
        message="" if enough else message,
        models=models,
        parameters=compare_parameters(sample, seed) if enough else [],
        fitted={dip_set: fit_y(sample, dip_set, seed) for dip_set in (ALL_DIPS, LATE_DIPS)},
        epochs=epochs,
        coupling_course=comparisons.coupling_course(epochs) if enough else [],
        coupling_tests=list(comparisons.coupling_tests(epochs)) if enough else [],
        hypoxia=comparisons.hypoxia_table(members) if enough else None,
        cohort=list(description.cohort_table(members)),
        warnings=list(description.imbalances(sample, common_window=design.window != "whole"))
        if enough
        else [],
        headline=headline,
        paired=list(_paired(headline, models, sample)) if headline else [],
        odds=description.adjusted_odds(np.asarray(headline.scores), sample)
        if headline and design.covariates
        else None,
        perceptron=train_perceptron(sample, everyone, np.random.default_rng(seed)) if enough else None,
    )


def _paired(headline: Judgement, models: Sequence[Judgement], sample: Sample) -> Iterator[Row]:
    for other in models:
        if other is not headline and other.scores is not None and headline.scores is not None:
            fitted = headline.model.fitted or other.model.fitted
            found = compare_aucs(
                headline.scores, other.scores, sample.pathological, sample.patient, fitted=fitted
            )
            yield {"model": headline.model.name, "against": other.model.name, **asdict(found)}


def _counts(members: Sequence[Member]) -> dict[str, int]:
    return {
        "recordings": len(members),
        "patients": len({member.patient for member in members}),
        "dips": sum(len(member.case.dips) for member in members),
    }
