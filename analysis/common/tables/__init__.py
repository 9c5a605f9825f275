"""Tables in and out: CSV and xlsx as people save them, and CSV that is safe to open in a spreadsheet."""

from analysis.common.tables.read import TABLE_SUFFIXES, read_table
from analysis.common.tables.table import Table, name_key
from analysis.common.tables.write import Cell, csv_writer, write_csv

__all__ = ["TABLE_SUFFIXES", "Cell", "Table", "csv_writer", "name_key", "read_table", "write_csv"]
