"""Run a study from paths to files."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from threadpoolctl import threadpool_limits

from analysis.common.errors import UsageError
from analysis.dips.discriminant import load_weights
from analysis.formats.sources import find_sources
from analysis.output.runner import Progress, check_call, in_parallel, process_all
from analysis.output.task import Settings
from analysis.study.cohort.case import to_case
from analysis.study.cohort.design import GROUPS, Design, Outcomes, load_outcomes
from analysis.study.cohort.extent import Extent, survey
from analysis.study.cohort.selection import by_outcome, select
from analysis.study.cohort.window import Labour, choose_window
from analysis.study.findings import Study, examine
from analysis.study.models.catalogue import COVARIATE_MODELS, MODELS
from analysis.study.report.files import write_study

CACHE = ".analyses"


def run_study(
    inputs: Sequence[Path],
    out: Path,
    design: Design,
    *,
    jobs: int | None = None,
    rate_hz: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Study:
    """Write report.html, study.json, the tidy tables and the fitted weights.

    The recordings' analyses are kept under `out`, so that another rule or seed does not repeat them.
    """
    settings = Settings(load_weights(), rate_hz)
    check_call(settings, out)
    table = design.outcomes.resolve() if design.outcomes else None
    sources = [source for source in find_sources(inputs) if source.path.resolve() != table]
    names = [model.name for model in MODELS + (COVARIATE_MODELS if design.covariates else ())]
    if design.headline not in names:
        raise UsageError(f"--headline is {design.headline!r}; allowed are {', '.join(names)}")
    outcomes = load_outcomes(design, sources)
    surveys = [partial(survey, source, (out / CACHE).absolute(), rate_hz) for source in sources]
    extents = dict(zip((source.name for source in sources), in_parallel(surveys, out, jobs), strict=True))
    labours = _labours(extents, outcomes, design)
    window = choose_window(labours, design.window, design.minutes)
    results = process_all(
        sources, out / CACHE, settings, jobs=jobs, pages=False, progress=progress, spans=window.spans
    )
    cases, unreadable = [], 0
    for result in results:
        unreadable += result.status == "failed" and not result.undigitized
        if result.status != "skipped":
            extent = extents[result.source.name]
            cases.append(
                to_case(result, sum(part.duration_s for part in extent.parts) if extent else math.nan)
            )
    members, flow = select(
        cases, outcomes, include_review=design.include_review, window=window, labours=labours
    )
    with threadpool_limits(1):
        study = Study(design, outcomes, flow, examine(members, design, seed=seed), window, seed, unreadable)
    write_study(study, out)
    return study


def _labours(extents: Mapping[str, Extent | None], outcomes: Outcomes, design: Design) -> dict[str, Labour]:
    """Of the recordings that have a group, and are not held back."""
    labours, admitted = {}, ("ok", "review") if design.include_review else ("ok",)
    for name, extent in extents.items():
        if extent and extent.record.status in admitted and (group := by_outcome(name, outcomes)[0]) in GROUPS:
            row = outcomes.matching.rows[name][0]
            labours[name] = Labour.of(extent, group, outcomes.births[row], outcomes.second_stages[row])
    if (
        design.window.endswith("stage")
        and labours
        and all(math.isnan(each.second_stage_s) for each in labours.values())
    ):
        raise UsageError(
            f"--window {design.window}: no recording's second stage is known; give --stage-column"
        )
    return labours
