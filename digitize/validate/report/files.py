"""Write a validation's report and its JSON."""

import json
from pathlib import Path

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from analysis.common.atomic import write_text
from digitize.validate.checks import MOST_ERROR
from digitize.validate.confidence import CLOSE_BPM
from digitize.validate.report.document import as_document
from digitize.validate.report.figures import LABELS, draw_figures
from digitize.validate.run import Validation

REPORT = "validation.html"
FIGURES = "validation.json"


def write_report(validation: Validation, out: Path) -> None:
    document = as_document(validation)
    write_text(out / FIGURES, json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n")
    # The page that it extends is the one that all reports share.
    loader = ChoiceLoader([PackageLoader("digitize.validate.report", "."), PackageLoader("analysis")])
    templates = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    templates.filters["show"] = _show
    page = templates.get_template(REPORT).render(
        document,
        figures=draw_figures(validation),
        labels=LABELS,
        most_error=MOST_ERROR,
        close_bpm=CLOSE_BPM,
        version=document["program"]["version"],
    )
    write_text(out / REPORT, page)


def _show(value: float | None, form: str = ".2f") -> str:
    return "\u2013" if value is None else format(value, f"z{form}").replace("-", "\u2212")
