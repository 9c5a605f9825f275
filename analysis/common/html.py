"""The templates of the per-recording page and the study report."""

import math
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from analysis.common.stretches import clock


def render(template: str, **values: Any) -> str:
    """Every value is escaped, unless the template marks it as safe."""
    return _environment().get_template(template).render(values)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("analysis"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=_number, percent=_percent, p=_p_value, clock=clock)
    return environment


def _number(value: float | None, decimals: int = 0) -> str:
    if value is None or not math.isfinite(value):
        return "\u2013"
    return f"{value:z.{decimals}f}".replace("-", "\u2212")


def _percent(share: float | None) -> str:
    return "\u2013" if share is None or math.isnan(share) else f"{share:.0%}"


def _p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else _number(p, 3)
