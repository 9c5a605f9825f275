"""The time of each row of a table, from numbers, clock times or a rate."""

import datetime
import re
from dataclasses import dataclass

import numpy as np

from analysis.common.arrays import Floats, Ints
from analysis.common.errors import InputError
from analysis.common.tables import Table
from analysis.common.tables.numbers import is_missing
from analysis.formats.channels import find_labels, split_unit

TIME_NAMES = (
    *("time", "t", "elapsedtime", "elapsed", "timestamp", "datetime", "clock", "clocktime"),
    *("seconds", "second", "secs", "sec", "s", "ms", "minutes", "min", "zeit", "uhrzeit", "temps", "tiempo"),
    *("heure", "hora", "zeitstempel", "dateandtime"),
)
DATE_NAMES = ("date", "datum", "fecha", "day")
_UNITS_S = {"ms": 1e-3, "min": 60.0, "minutes": 60.0} | dict.fromkeys(
    ("s", "sec", "secs", "second", "seconds"), 1.0
)
_USUAL_STEP_S = (0.09, 5.0)  # without a unit, other steps are more likely minutes or milliseconds
_MAX_ROWS_A_SECOND = 16
_DAY_S, _HOUR_S = 86_400, 3600
SPREADSHEET_DAYS = (20_000, 80_000)  # 1954 to 2119, as a spreadsheet counts them
_SHUFFLED_SHARE = 0.2  # of the rows go back in time; midnight does so only once a day
_CLOCK = re.compile(
    r"(?P<date>[^:]{6,30}[ T])?(?P<parts>\d+(?::\d\d?){1,2}(?:[.,]\d+)?)"
    r"\s*(?P<half>[ap]m)?\s*(?P<zone>z|[+-]\d\d:?\d\d)?",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class RowTimes:
    rows: Ints
    """The table's rows in order of time, less those that only repeat another."""
    time_s: Floats
    """Of those rows, from the first."""
    counter: str = ""
    """The time column's name if it goes up in ones, and so might count samples instead of seconds."""
    start: datetime.datetime | None = None


def row_times(table: Table, rate_hz: float | None) -> RowTimes:
    """`rate_hz` serves where there is no time column."""
    columns = find_labels(table.columns, TIME_NAMES, table.path)
    dates = find_labels(table.columns, DATE_NAMES, table.path)
    columns = columns or [column for column in dates if len(set(table.texts(column))) > len(table.rows) / 300]
    if not columns:
        return RowTimes(np.arange(len(table.rows)), _counted(table, rate_hz))
    column, start = columns[0], None
    cells = table.texts(column)
    if (row := next((i for i, cell in enumerate(cells) if is_missing(cell)), None)) is not None:
        raise InputError(f"{table.place(row, column)} is no time; fill it in or remove the row")
    if ":" in cells[0]:
        if dates and dates[0] != column and (stamp := _CLOCK.fullmatch(cells[0])) and not stamp["date"]:
            days = (text.split(" 00:00:00")[0] for text in table.texts(dates[0]))
            dated = [f"{day} {cell}" for day, cell in zip(days, cells, strict=True)]
            cells = dated if all(_CLOCK.fullmatch(cell) and cell[0] != " " for cell in dated) else cells
        time_s, start = _clock_times(table, column, cells)
    else:
        time_s = _numeric_times(table, column)
    rows = _in_order(table, column, time_s)
    time_s = time_s[rows]
    counts = ":" not in cells[0] and len(rows) > 1 and _goes_up_in_ones(np.array(table.numbers(column))[rows])
    time_s = _spread_repeats(time_s)
    return RowTimes(rows, time_s - time_s[0], table.columns[column] if counts else "", start)


def _goes_up_in_ones(values: Floats) -> bool:
    return bool((values % 1 == 0).all() and np.median(np.diff(values)) == 1)


def _in_order(table: Table, column: int, time_s: Floats) -> Ints:
    """Rows may come in any order, unless two of them then claim the same moment."""
    back = np.flatnonzero(np.diff(time_s) < 0)
    if not len(back):
        return np.arange(len(time_s))
    distinct = np.array(sorted({row: i for i, row in enumerate(table.rows)}.values()))
    rows = distinct[np.argsort(time_s[distinct], kind="stable")]
    # Rows that share a stamp are in order only if they stood together.
    if ((np.diff(time_s[rows]) == 0) & (np.diff(np.searchsorted(distinct, rows)) != 1)).any():
        raise InputError(
            f"{table.place(back[0] + 1, column)} does not follow the time above it, and times occur twice; "
            "sort the rows, and keep one recording to a file"
        )
    return np.asarray(rows)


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
    in_days = values.max() < 2 or SPREADSHEET_DAYS[0] < values.min() < SPREADSHEET_DAYS[1]
    if len(steps) and in_days and _USUAL_STEP_S[0] <= _DAY_S * np.median(steps) <= _USUAL_STEP_S[1]:
        return np.asarray(np.round((values - values.min()) * _DAY_S, 2))
    if len(steps) and not _USUAL_STEP_S[0] <= np.median(steps) <= _USUAL_STEP_S[1]:
        raise InputError(
            f"{table.path}: {table.columns[column]!r} rises by {np.median(steps):.3g} a row, "
            "in an unknown unit; call it time_s, time_ms or time_min"
        )
    return values


def _clock_times(table: Table, column: int, cells: list[str]) -> tuple[Floats, datetime.datetime | None]:
    """Seconds, and the earliest moment where the dates can be read."""
    stamps = []
    for row, text in enumerate(cells):
        if (stamp := _CLOCK.fullmatch(text.strip("'[]"))) is None:
            raise InputError(f"{table.place(row, column)} is not a time such as 14:05:30; correct it")
        stamps.append(stamp)
    try:
        moments = [datetime.datetime.fromisoformat(stamp[0]) for stamp in stamps if stamp["date"]]
        if len(moments) == len(stamps):
            first = min(moments)
            return np.array([(moment - first).total_seconds() for moment in moments]), first.replace(
                tzinfo=None
            )
    except (ValueError, TypeError):
        pass  # day and month could stand either way round, so only the time of day is used
    time_s = np.array([_seconds(stamp) for stamp in stamps])
    short = all(stamp["parts"].count(":") == 1 for stamp in stamps)
    # Two parts are hours and minutes if many rows share them, else minutes and seconds.
    of_hours = short and len(time_s) > _MAX_ROWS_A_SECOND * len(np.unique(time_s))
    period_s = _HOUR_S if short and not of_hours else _DAY_S
    time_s *= 60 if of_hours else 1
    if (
        np.mean(np.diff(time_s, prepend=time_s[0]) < 0) > _SHUFFLED_SHARE
        and len({s["date"] for s in stamps}) < 3
    ):
        # In no order, the recording is taken to begin after the longest time without a row.
        rising = np.sort(time_s)
        return (time_s - rising[np.diff(rising, prepend=rising[-1] - period_s).argmax()]) % period_s, None
    wraps = np.diff(time_s, prepend=time_s[0]) < -period_s * 0.75
    for row in range(1, len(stamps)):
        if stamps[row]["date"] != stamps[row - 1]["date"] and not wraps[row]:
            raise InputError(
                f"{table.place(row, column)} jumps to another day; write the dates as 1974-03-28"
            )
    return np.asarray(time_s + period_s * np.cumsum(wraps)), None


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
