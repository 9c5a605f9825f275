"""The time of each row of a table, from numbers, clock times or a rate."""

import datetime
import re

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.errors import InputError
from analysis.common.tables import Table
from analysis.common.tables.numbers import is_missing
from analysis.formats.channels import find_label, split_unit

TIME_NAMES = (
    *("time", "t", "elapsedtime", "elapsed", "timestamp", "datetime", "clock", "clocktime"),
    *("seconds", "second", "secs", "sec", "s", "ms", "minutes", "min", "zeit", "uhrzeit", "temps", "tiempo"),
)
_UNITS_S = {"ms": 1e-3, "min": 60.0, "minutes": 60.0} | dict.fromkeys(
    ("s", "sec", "secs", "second", "seconds"), 1.0
)
_USUAL_STEP_S = (0.09, 5.0)  # without a unit, other steps are more likely minutes or milliseconds
_MAX_ROWS_A_SECOND = 16
_DAY_S, _HOUR_S = 86_400, 3600
_CLOCK = re.compile(
    r"(?P<date>[^:]{6,30}[ T])?(?P<parts>\d+(?::\d\d?){1,2}(?:[.,]\d+)?)"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)


def row_times(table: Table, rate_hz: float | None) -> Floats:
    """Seconds from the first row. `rate_hz` serves only where there is no time column."""
    column = find_label(table.columns, TIME_NAMES, table.path)
    if column is None:
        return _counted(table, rate_hz)
    cells = table.texts(column)
    if (row := next((i for i, cell in enumerate(cells) if is_missing(cell)), None)) is not None:
        raise InputError(f"{table.place(row, column)} is no time; fill it in or remove the row")
    time_s = _clock_times(table, column) if ":" in cells[0] else _numeric_times(table, column)
    if len(back := np.flatnonzero(~(np.diff(time_s) >= 0))):
        raise InputError(
            f"{table.place(back[0] + 1, column)} does not follow the time above it; "
            "sort the rows, and keep one recording to a file"
        )
    time_s = _spread_repeats(time_s)
    return np.asarray(time_s - time_s[0])


def _counted(table: Table, rate_hz: float | None) -> Floats:
    if rate_hz is None:
        raise InputError(f"{table.path}: it has no time column; add one called time_s, or pass --rate")
    steps = np.diff(table.lines)
    if len(uneven := np.flatnonzero(steps != steps[:1])):
        raise InputError(
            f"{table.path}: the empty rows near line {table.lines[uneven[0] + 1]} could be lost samples; "
            "remove them, put 0 in them, or add a column time_s"
        )
    return np.arange(len(table.rows)) / rate_hz


def _numeric_times(table: Table, column: int) -> Floats:
    values = np.array(table.numbers(column))
    name, unit = split_unit(table.columns[column])
    if (unit_s := _UNITS_S.get(unit or name)) is not None:
        return values * unit_s
    steps = np.diff(np.unique(values))
    if len(steps) and not _USUAL_STEP_S[0] <= np.median(steps) <= _USUAL_STEP_S[1]:
        raise InputError(
            f"{table.path}: {table.columns[column]!r} rises by {np.median(steps):.3g} a row, "
            "in an unknown unit; call it time_s, time_ms or time_min"
        )
    return values


def _clock_times(table: Table, column: int) -> Floats:
    stamps = []
    for row, text in enumerate(table.texts(column)):
        if (stamp := _CLOCK.fullmatch(text.strip("'[]"))) is None:
            raise InputError(f"{table.place(row, column)} is not a time such as 14:05:30; correct it")
        stamps.append(stamp)
    try:
        moments = [datetime.datetime.fromisoformat(stamp[0]) for stamp in stamps if stamp["date"]]
        if len(moments) == len(stamps):
            return np.array([(moment - moments[0]).total_seconds() for moment in moments])
    except (ValueError, TypeError):
        pass  # day and month could stand either way round, so only the time of day is used
    time_s = np.array([_seconds(stamp) for stamp in stamps])
    short = all(stamp["parts"].count(":") == 1 for stamp in stamps)
    # Two parts are hours and minutes if many rows share them, else minutes and seconds.
    of_hours = short and len(time_s) > _MAX_ROWS_A_SECOND * len(np.unique(time_s))
    period_s = _HOUR_S if short and not of_hours else _DAY_S
    time_s *= 60 if of_hours else 1
    wraps = np.diff(time_s, prepend=time_s[0]) < -period_s * 0.75
    for row in range(1, len(stamps)):
        if stamps[row]["date"] != stamps[row - 1]["date"] and not wraps[row]:
            raise InputError(
                f"{table.place(row, column)} jumps to another day; write the dates as 1974-03-28"
            )
    return np.asarray(time_s + period_s * np.cumsum(wraps))


def _seconds(stamp: re.Match[str]) -> float:
    parts = [float(part) for part in stamp["parts"].replace(",", ".").split(":")]
    if stamp["half"]:
        parts[0] = parts[0] % 12 + 12 * (stamp["half"].lower() == "pm")
    return float(sum(part * 60**i for i, part in enumerate(reversed(parts))))


def _spread_repeats(time_s: Floats) -> Floats:
    """Rows that share a stamp, as four do in a second at 4 Hz, are spaced evenly over its length."""
    stamps, first, counts = np.unique(time_s, return_index=True, return_counts=True)
    if len(stamps) == len(time_s):
        return time_s
    length_s = float(np.median(np.diff(stamps))) if len(stamps) > 1 else 1.0
    usual = np.percentile(counts, 50, method="higher")
    place = np.arange(len(time_s)) - np.repeat(first, counts)
    place[: counts[0]] += max(0, usual - counts[0])  # the recording began within the first stamp
    return np.asarray(time_s + length_s * place / np.repeat(np.maximum(counts, usual), counts))
