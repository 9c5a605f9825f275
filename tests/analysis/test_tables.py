import datetime
import math

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.common.errors import CtgError, InputError
from analysis.common.tables import read_table, write_csv

CLEAN = "id,name,pH\n007,Müller,7.15\n008,Lévy,6.9\n009,Ng,\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
SAVED = {
    "clean": CLEAN.encode(),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "windows": EUROPEAN.replace("\n", "\r\n").encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r").encode(),
    "declared delimiter": f"sep=;\n{EUROPEAN}".encode(),
    "titles": f"Births, ward 3;;\nYear;1974;\n;;\n{EUROPEAN};;\n".encode(),
    "title without delimiters": f"Births\n\n{CLEAN}".encode(),
    "spaces and empty rows": CLEAN.replace(",", " , ").replace("\n", "\n\n").encode(),
    "quoted decimal commas": 'id,name,pH\n007,Müller,"7,15"\n008,Lévy,"6,9"\n009,Ng,NA\n'.encode(),
    "short rows": CLEAN.replace("Ng,", "Ng").encode(),
    "repeated header": CLEAN.replace("009", "id,name,pH\n009").encode(),
}


def saved(tmp_path, data):
    path = tmp_path / "table.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return path


@pytest.mark.parametrize("expect", [(), ("PH",)])
@pytest.mark.parametrize("form", SAVED)
def test_every_saved_form_gives_the_clean_table(tmp_path, form, expect):
    table = read_table(saved(tmp_path, SAVED[form]), expect=expect)
    assert table.columns == ("id", "name", "pH")
    assert table.texts(0) == ["007", "008", "009"]
    assert table.texts(1) == ["Müller", "Lévy", "Ng"]
    assert table.numbers(table.find("ph")) == pytest.approx([7.15, 6.9, math.nan], nan_ok=True)


def test_workbook_gives_the_sheet_with_the_expected_names(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet("Births")
    for row in ["Ward 3"], [], ["id", "pH", "born"], [7, 7.125, datetime.time(8, 5)], [8, "6,9"]:
        sheet.append(row)
    sheet["A4"].number_format = "000"
    book.save(tmp_path / "births.xlsx")
    table = read_table(tmp_path / "births.xlsx", expect=["pH"])
    assert (table.texts(0), table.numbers(1), table.texts(2)) == (
        ["007", "8"],
        [7.125, 6.9],
        ["08:05:00", ""],
    )
    assert table.lines == (4, 5)
    assert "'Births' was read" in table.notes[0]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("a;b\n7,150;1\n", 7.15),
        ("a;b\n3.250;7,1\n", 3250),
        ('a,b\n"3,250",7.1\n', 3250),
        ("a,b\n7.150,1\n", 7.15),
        ("a;b\n1.234,5;1\n", 1234.5),
        ("a;b\n\u22121 234,5;1\n", -1234.5),
        ("a\n140,5\n141,25\n", 140.5),
    ],
)
def test_decimal_mark_follows_from_the_table(tmp_path, text, value):
    assert read_table(saved(tmp_path, text)).numbers(0)[0] == value


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ('a,b\n"3,250",1\n', "line 2, column 'a': '3,250' could be a decimal"),
        ("a,b\n1,2\nseven,1\n", "line 3, column 'a': 'seven' is not a number"),
        ("a,b\n1,2\n7,1,2\n3,4\n", "line 3 has 3 cells but the header has 2"),
        ('a,b\n1,"2\n3,4\n5,6\n', "never closes"),
        ("1,2\n3,4\n", "no row names the columns"),
        ("\n\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(1, 99)), "not a text table"),
        (b"PK\x03\x04broken", "no readable xlsx"),
        (b"\xd0\xcf\x11\xe0", "save it as plain xlsx"),
    ],
)
def test_bad_tables_are_refused_by_name_and_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=f"table.csv: .*{message}"):
        read_table(saved(tmp_path, data)).numbers(0)


def test_formulas_are_written_as_text_and_numbers_as_numbers(tmp_path):
    rows = [{"name": "=1+1", "y": -2.5}, {"name": "007", "y": math.nan}, {"name": "@x", "y": 1.23456e-7}]
    write_csv(tmp_path / "t.csv", ["name", "y"], rows)
    assert (tmp_path / "t.csv").read_text().splitlines() == ["name,y", "'=1+1,-2.5", "007,", "'@x,1.235e-07"]


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.lists(st.text("ab1=+-@'\",;\t|é \n", min_size=1).map(str.strip), min_size=1, max_size=5))
def test_written_text_is_read_back(tmp_path_factory, names):
    path = tmp_path_factory.getbasetemp() / "round.csv"
    write_csv(path, ["n", "name"], [{"n": i, "name": name} for i, name in enumerate(names)])
    assert read_table(path).texts(1) == names


def test_failed_write_keeps_the_old_file(tmp_path):
    def rows():
        yield {"a": 2}
        raise OSError(28, "No space left on device")

    write_csv(tmp_path / "t.csv", ["a"], [{"a": 1}])
    with pytest.raises(CtgError, match="No space left"):
        write_csv(tmp_path / "t.csv", ["a"], rows())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a\n1\n"]
