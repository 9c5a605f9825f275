"""Sort recordings into groups, accounting for every recording and every row of outcomes."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.common.errors import UsageError
from analysis.common.tables import Table, read_table
from analysis.common.tables.numbers import is_missing
from analysis.formats.sources import Source
from analysis.study.cohort.case import Case
from analysis.study.cohort.outcomes import ID_NAMES, Matching, header_outcomes, loose_id, match_rows
from analysis.study.cohort.rules import Rule, apply_rule, find_column

PATHOLOGICAL, INTERMEDIATE, NORMAL = GROUPS = ("pathological", "intermediate", "normal")
MIN_SIGNAL_S = 600


@dataclass(frozen=True)
class Design:
    """The researcher's definition of the cohort."""

    pathological: str
    normal: str | None = None
    """Everything not pathological if None. Otherwise those that meet neither rule are intermediate."""
    include: str | None = None
    outcomes: Path | None = None
    """The WFDB headers if None."""
    id_column: str | None = None
    patient_column: str | None = None
    birth_column: str | None = None
    """Holds the minutes from a recording's end to the birth; 0 if None."""
    include_review: bool = False


@dataclass(frozen=True)
class Outcomes:
    """The table, with what the design makes of each row."""

    table: Table
    matching: Matching
    rules: dict[str, Rule]
    patients: list[str]
    to_birth_s: list[float]

    def meaning(self, row: int) -> str:
        """Equal for rows that would put a recording into the study in the same way."""
        verdicts = [rule.verdicts[row] for rule in self.rules.values()]
        return repr((verdicts, self.patients[row], self.to_birth_s[row]))


@dataclass(frozen=True, eq=False)
class Member:
    case: Case
    group: str
    patient: str
    to_birth_s: float = 0.0


@dataclass(frozen=True)
class Fate:
    """A line of the flow table: a recording, a row of outcomes, or the two together."""

    recording: str | None
    line: int | None
    fate: str
    """A group, or unmatched, duplicate or excluded."""
    reason: str = ""
    detail: str = ""


def load_outcomes(design: Design, sources: Sequence[Source]) -> Outcomes:
    """Needs no signal, so that a slip in a rule is told before the analysis starts."""
    texts = {"include": design.include, PATHOLOGICAL: design.pathological, NORMAL: design.normal}
    if design.outcomes is None:
        table = header_outcomes(sources)
    elif not design.outcomes.is_file():
        raise UsageError(f"{design.outcomes}: no such file; --outcomes takes a CSV or xlsx table")
    else:
        words = re.findall(r"[^\W\d][\w.]*", " ".join(filter(None, texts.values())))
        named = filter(None, (design.id_column, design.patient_column, design.birth_column))
        table = read_table(design.outcomes, expect=(*ID_NAMES, *words, *named))
    rules = {name: apply_rule(text, table, f"--{name}") for name, text in texts.items() if text is not None}
    patients, to_birth_s = [""] * len(table.rows), [0.0] * len(table.rows)
    if design.patient_column:
        cells = table.texts(find_column(table, design.patient_column, "--patient-column"))
        patients = ["" if is_missing(cell) else loose_id(cell) for cell in cells]
    if design.birth_column:
        to_birth_s = [
            60 * m for m in table.numbers(find_column(table, design.birth_column, "--birth-column"))
        ]
    id_column = design.id_column if design.outcomes else "recording"
    return Outcomes(
        table, match_rows(table, [s.name for s in sources], id_column), rules, patients, to_birth_s
    )


def select(
    cases: Sequence[Case], outcomes: Outcomes, *, include_review: bool
) -> tuple[list[Member], list[Fate]]:
    members, flow, seen = [], [], dict[str, str]()
    for case in cases:
        rows = outcomes.matching.rows.get(case.name, [])
        fate, reason, detail = _by_signal(case, include_review) or _by_outcome(rows, outcomes)
        if fate in GROUPS and (original := seen.setdefault(case.fingerprint, case.name)) != case.name:
            fate, reason, detail = "duplicate", "the same signal as another recording", original
        if fate in GROUPS:
            patient = outcomes.patients[rows[0]] or f"recording {case.name}"
            members.append(Member(case, fate, patient, outcomes.to_birth_s[rows[0]]))
        lines = [outcomes.table.lines[row] for row in rows]
        flow.append(Fate(case.name, lines[0] if lines else None, fate, reason, detail))
        flow += [
            Fate(None, line, "duplicate", "a further row for one recording", case.name) for line in lines[1:]
        ]
    return members, [*flow, *_unmatched_rows(cases, outcomes)]


def _by_signal(case: Case, include_review: bool) -> tuple[str, str, str] | None:
    if case.status == "failed":
        return "excluded", "it could not be digitized or read", case.reasons
    if case.status == "review" and not include_review:
        return "excluded", "it awaits review", case.reasons
    if case.signal_s < MIN_SIGNAL_S or math.isnan(case.features["baseline_bpm"]):
        return "excluded", f"under {MIN_SIGNAL_S // 60} minutes of heart rate", f"{case.signal_s:.0f} s"
    return None


def _by_outcome(rows: list[int], outcomes: Outcomes) -> tuple[str, str, str]:
    table = outcomes.table
    if not rows:
        return "unmatched", "no row of outcomes has its name", ""
    if len({outcomes.meaning(row) for row in rows}) > 1:
        return (
            "duplicate",
            "its rows of outcomes disagree",
            "lines " + ", ".join(str(table.lines[r]) for r in rows),
        )

    def cells(*names: str) -> str:
        columns = dict.fromkeys(column for name in names for column in outcomes.rules[name].columns)
        return ", ".join(f"{table.columns[c]}: {table.rows[rows[0]][c] or 'empty'}" for c in columns)

    meets = {name: rule.verdicts[rows[0]] for name, rule in outcomes.rules.items()}
    if meets.get("include") is False:
        return "excluded", "it does not meet the inclusion rule", cells("include")
    for name, verdict in meets.items():
        if verdict is None and not (name == NORMAL and meets[PATHOLOGICAL]):
            return "excluded", f"a value for the rule '{name}' is missing or not a number", cells(name)
    if meets[PATHOLOGICAL] and meets.get(NORMAL):
        return "excluded", "it meets the rules of both groups", cells(PATHOLOGICAL, NORMAL)
    group = PATHOLOGICAL if meets[PATHOLOGICAL] else NORMAL if meets.get(NORMAL, True) else INTERMEDIATE
    return group, "", cells(*meets)


def _unmatched_rows(cases: Sequence[Case], outcomes: Outcomes) -> Iterator[Fate]:
    matching = outcomes.matching
    used = {row for case in cases for row in matching.rows.get(case.name, [])}
    for row, line in enumerate(outcomes.table.lines):
        if row in matching.ambiguous:
            yield Fate(
                None, line, "unmatched", "its id fits several recordings", ", ".join(matching.ambiguous[row])
            )
        elif row not in used:
            yield Fate(
                None, line, "unmatched", "no recording has its id", outcomes.table.rows[row][matching.column]
            )
