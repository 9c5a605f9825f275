"""Everything that a study finds in its cohort."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis.output.rows import Row
from analysis.study import comparisons
from analysis.study.cohort.selection import GROUPS, NORMAL, PATHOLOGICAL, Design, Fate, Member, Outcomes
from analysis.study.dip_analysis import FittedY, compare_parameters, fit_y
from analysis.study.models.fisher import ALL_DIPS, LATE_DIPS, DipSet
from analysis.study.models.judge import Judgement, judge_models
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


@dataclass(frozen=True, eq=False)
class Study:
    design: Design
    outcomes: Outcomes
    flow: list[Fate]
    findings: Findings
    seed: int
    unreadable: int
    """How many inputs could not be read or analysed."""

    @property
    def id_column(self) -> str:
        return self.outcomes.table.columns[self.outcomes.matching.column]


def examine(members: Sequence[Member], *, seed: int = 0) -> Findings:
    groups = {group: _counts([member for member in members if member.group == group]) for group in GROUPS}
    patients = groups[PATHOLOGICAL]["patients"], groups[NORMAL]["patients"]
    enough = min(patients) >= MIN_PATIENTS
    message = (
        f"Too few cases to compare: {patients[0]} pathological and {patients[1]} normal patients, where each "
        f"group needs at least {MIN_PATIENTS}. Add recordings, or widen the rule."
    )
    sample, epochs = Sample.of(members), comparisons.epoch_rows(members)
    return Findings(
        members=members,
        groups=groups,
        sample=sample,
        message="" if enough else message,
        models=judge_models(sample, seed),
        parameters=compare_parameters(sample, seed) if enough else [],
        fitted={dip_set: fit_y(sample, dip_set, seed) for dip_set in (ALL_DIPS, LATE_DIPS)},
        epochs=epochs,
        coupling_course=comparisons.coupling_course(epochs) if enough else [],
        coupling_tests=list(comparisons.coupling_tests(epochs)) if enough else [],
        hypoxia=comparisons.hypoxia_table(members) if enough else None,
    )


def _counts(members: Sequence[Member]) -> dict[str, int]:
    return {
        "recordings": len(members),
        "patients": len({member.patient for member in members}),
        "dips": sum(len(member.case.dips) for member in members),
    }
