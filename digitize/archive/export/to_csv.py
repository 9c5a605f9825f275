"""Two CSV tables for all recordings, of seconds and of dips."""

from collections.abc import Iterable
from pathlib import Path

from analysis.common.tables import csv_writer
from digitize.archive.export.dips import DIP_COLUMNS
from digitize.archive.export.item import Item
from digitize.archive.stored.series import COLUMNS

# Under its plain name, the analysis would take the table for one recording's series.
SERIES = "all-series.csv"


def write(items: Iterable[Item], folder: Path) -> None:
    with (
        csv_writer(folder / SERIES, ["recording", "time_s", *COLUMNS]) as write_second,
        csv_writer(folder / "all-dips.csv", DIP_COLUMNS) as write_dip,
    ):
        for item in items:
            seconds = zip(*(item.columns[name].tolist() for name in COLUMNS), strict=True)
            for time_s, values in enumerate(seconds):
                write_second(dict(zip(COLUMNS, values, strict=True), recording=item.name, time_s=time_s))
            for dip in item.dips:
                write_dip({**dip, "recording": item.name})
