"""Run a study from paths to files."""

from collections.abc import Sequence
from pathlib import Path

from threadpoolctl import threadpool_limits

from analysis.dips.discriminant import load_weights
from analysis.formats.sources import find_sources
from analysis.output.runner import Progress, check_call, process_all
from analysis.output.task import Settings
from analysis.study.cohort.case import to_case
from analysis.study.cohort.selection import Design, load_outcomes, select
from analysis.study.findings import Study, examine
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
    outcomes = load_outcomes(design, sources)
    results = process_all(sources, out / CACHE, settings, jobs=jobs, pages=False, progress=progress)
    cases, unreadable = [], 0
    for result in results:
        unreadable += result.status == "failed" and not result.undigitized
        if result.status != "skipped":
            cases.append(to_case(result))
    members, flow = select(cases, outcomes, include_review=design.include_review)
    with threadpool_limits(1):
        study = Study(design, outcomes, flow, examine(members, seed=seed), seed, unreadable)
    write_study(study, out)
    return study
