"""The alerts of the headline, and how often each alert and prediction is met in real births."""

import tomllib
from functools import cache
from pathlib import Path
from typing import Any

from analysis.scores.guidelines.classes import REPETITIVE_LATE, Assessment
from analysis.scores.replay import Window

RATES = Path(__file__).with_name("alert_rates.toml")


def alerts(window: Window, assessment: Assessment) -> tuple[str, ...]:
    """Only what most normal births never raise. Maeda's own are `Window.alerts`.

    Repetitive U-shaped decelerations alone set FIGO's class but raise no alert: pushing brings them about.
    """
    flags = {"sinusoidal": window.sinusoidal, "lost variability": window.lost_variability}
    grave = (reason for reason in assessment.pathological if reason != REPETITIVE_LATE)
    return (*grave, *(alert for alert, due in flags.items() if due))


@cache
def alert_rates() -> dict[str, Any]:
    """As `benchmarks/alerts.py` measured them."""
    return tomllib.loads(RATES.read_text(encoding="utf-8"))
