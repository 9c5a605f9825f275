"""Write a study's files."""

import json
from pathlib import Path

from analysis.common.atomic import replacing_together, write_text
from analysis.common.html import render
from analysis.common.tables import write_csv
from analysis.common.version import program_version
from analysis.formats.sources import STUDY, STUDY_TABLE_PREFIX
from analysis.scores.ominous import ominous_weights_toml
from analysis.study.cohort.design import GROUPS
from analysis.study.findings import Study
from analysis.study.models.judge import REPEATS
from analysis.study.report.figures import draw_figures
from analysis.study.report.labels import LABELS
from analysis.study.report.tables import COLUMNS, flow_counts, study_json, tidy_tables, versions
from analysis.study.sample import FOLDS, MIN_PATIENTS
from analysis.study.statistics import RESAMPLES

REPORT, OMINOUS_WEIGHTS = "report.html", "study_weights_ominous.toml"


def write_study(study: Study, out: Path) -> None:
    """Every file is replaced or removed, so none is left from another rule; or else none is."""
    weights = [f"study_weights_{dip_set.name}.toml" for dip_set in study.findings.fitted]
    with replacing_together(out, obsolete=[*weights, OMINOUS_WEIGHTS]) as new:
        _write_files(study, new)


def _write_files(study: Study, out: Path) -> None:
    report = render(
        "study.html",
        study=study,
        design=study.design,
        found=study.findings,
        figures=draw_figures(study.findings),
        flow=flow_counts(study.flow),
        left_out=[entry for entry in study.flow if entry.fate not in GROUPS],
        labels=LABELS,
        versions=versions(),
        version=program_version(),
        folds=FOLDS,
        repeats=REPEATS,
        resamples=RESAMPLES,
        min_patients=MIN_PATIENTS,
    )
    write_text(
        out / STUDY, json.dumps(study_json(study), indent=1, ensure_ascii=False, allow_nan=False) + "\n"
    )
    for name, rows in tidy_tables(study).items():
        write_csv(out / f"{STUDY_TABLE_PREFIX}{name}.csv", COLUMNS[name], rows)
    for dip_set, fit in study.findings.fitted.items():
        path = out / f"study_weights_{dip_set.name}.toml"
        if fit:
            write_text(path, fit.weights.to_toml())
    if trained := study.findings.perceptron:
        write_text(
            out / OMINOUS_WEIGHTS,
            ominous_weights_toml(trained.weights, f"ctg study: {study.design.pathological}"),
        )
    write_text(out / REPORT, report)
