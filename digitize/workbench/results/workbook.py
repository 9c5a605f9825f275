"""The summary as a workbook, which Excel opens with its accents and numbers right in any country."""

import io
from collections.abc import Sequence

from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from digitize.archive.inputs.find import as_text
from digitize.archive.stored.summary import COLUMNS
from digitize.workbench.overview.catalogue import Row

_NUMBERS = {"duration_s", "pages", "fhr_found", "uc_found", "amplitude_kept", "speed_cm_min", "corrections"}
_WIDTHS = {"recording": 28, "source": 40, "reasons": 70, "warnings": 50, "start_time": 20, "birth_time": 20}
_USUAL_WIDTH = 17


def summary_workbook(rows: Sequence[Row]) -> bytes:
    workbook = Workbook(write_only=True)
    sheet = workbook.create_sheet("summary")
    for number, column in enumerate(COLUMNS, 1):
        sheet.column_dimensions[get_column_letter(number)].width = _WIDTHS.get(column, _USUAL_WIDTH)
    sheet.freeze_panes = "B2"
    sheet.auto_filter.ref = f"A1:{get_column_letter(len(COLUMNS))}{len(rows) + 1}"

    def text(value: str) -> object:
        cell = WriteOnlyCell(sheet, as_text(value))
        cell.data_type = "s"  # Or a name that begins with = would be stored as a formula.
        return cell

    headings = [WriteOnlyCell(sheet, column) for column in COLUMNS]
    for heading in headings:
        heading.font = Font(bold=True)
    sheet.append(headings)
    for row in rows:
        cells = row.cells.items()
        sheet.append(
            [(float if name in _NUMBERS else text)(value) if value else None for name, value in cells]
        )
    content = io.BytesIO()
    workbook.save(content)
    return content.getvalue()
