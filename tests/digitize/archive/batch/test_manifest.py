import datetime

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.common.errors import UsageError
from digitize.archive.manifest.cases import ListedCase
from digitize.archive.manifest.table import read_manifest
from digitize.reader.common.options import Options

CLEAN = """file,recording,order,speed,paper,start
box/a.png,007,2,,,
box/é.png,007,1,3,30-240,1974-03-25 14:30
"""
GERMAN = """Archiv Düsseldorf;;;;;;
File name;Name;Page;Speed (cm/min);Paper;Date;Time
C:\\Scans\\box\\A.PNG;007;2,0;3 cm/min;;;

é;007;1;3,0;30 \u2013 240;25.03.1974;14:30
"""


def write_workbook(path):
    book = openpyxl.Workbook()
    book.active.append(["File", "Recording", "Order", "Speed", "Paper", "Start time"])
    book.active.append(["a.png", 7, 2])
    book.active.append(["é.png", 7, 1, 3, "30-240", datetime.datetime(1974, 3, 25, 14, 30)])
    book.active["B2"].number_format = book.active["B3"].number_format = "000"
    book.save(path)


@pytest.fixture
def manifest(tmp_path):
    def write(text, encoding="utf-8"):
        (tmp_path / "list.csv").write_text(text, encoding=encoding)
        return tmp_path / "list.csv"

    return write


@pytest.mark.parametrize("form", ["clean", "cp1252", "utf-16", "xlsx"])
def test_a_manifest_names_orders_and_describes(archive, manifest, tmp_path, form):
    archive.add("box/a.png", 150)
    archive.add("box/e\u0301.png", 100)
    archive.add("unlisted.png", 120)
    if form == "xlsx":
        write_workbook(path := tmp_path / "list.xlsx")
    else:
        path = manifest(CLEAN) if form == "clean" else manifest(GERMAN, form)
    assert list(archive.run(manifest=path, options=Options(speed_cm_min=1))) == ["007", "unlisted"]
    assert archive.levels("007") == [100, 150]
    record = archive.record("007")
    assert record["start_time"] == "1974-03-25T14:30:00"
    assert [page["options"] for page in record["pages"]] == [
        {"speed_cm_min": 3, "paper": "30-240", "stencil": None}
    ] * 2
    assert archive.record("unlisted")["options"]["speed_cm_min"] == 1
    assert archive.lines[-1].endswith("no row for unlisted.png")


@pytest.mark.parametrize(
    ("rows", "tape", "reason"),
    [
        ("a.png,X,1\nb.png,X,2\nc.png,X,3", None, "c.png: in the manifest, but not among the inputs"),
        ("a.png,X,1\nb.png,X,1", None, "the manifest does not give each file an order of its own"),
        ("a.png,X,1\nb.png,X,2", "T", "the manifest joins different tapes: T1, T2"),
    ],
)
def test_what_does_not_add_up_is_a_reason_for_review(archive, manifest, rows, tape, reason):
    archive.add("a.png", 100, tape and "T1", 1)
    archive.add("b.png", 150, tape and "T2", 2)
    outcome = archive.run(manifest=manifest(f"file,recording,order\n{rows}"))["X"]
    assert outcome.status == "review"
    assert reason in outcome.reasons


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("recording,speed\nX,1", "no column is called 'file'"),
        ("file,speed\none/a.png,20", "line 2, column 'speed': '20' is no paper speed"),
        ("file,paper\none/a.png,pink", "line 2.*no such paper"),
        ("file,order\none/a.png,first", "line 2.*is not a number"),
        ("file,start\none/a.png,01/02/1974", "line 2.*could be more than one"),
        ("file,start\none/a.png,25.03.74", "line 2.*write it as"),
        ("file,speed\na.png,1", "line 2: 'a.png' fits 2 files"),
        ("file,speed\none/a.png,1\nscans/one/a.png,2", "line 3.*also in line 2"),
    ],
)
def test_a_wrong_manifest_stops_the_run_before_it_starts(archive, manifest, text, message):
    archive.add("one/a.png")
    archive.add("two/a.png")
    with pytest.raises(UsageError, match=message):
        archive.run(manifest=manifest(text))
    assert not archive.out.exists()


@settings(derandomize=True, deadline=None)
@given(
    st.datetimes(datetime.datetime(1960, 1, 1), datetime.datetime(2060, 1, 1)),
    st.sampled_from(
        [
            "%Y-%m-%dT%H:%M",
            "%d.%m.%Y %H:%M",
            "%d/%m/%Y %H:%M:00",
            "%m/%d/%Y %I:%M %p",
            "%d-%b-%Y %H:%M",
            "%Y/%m/%d %H:%M",
        ]
    ),
)
def test_start_times_in_the_usual_spellings(tmp_path_factory, start, spelling):
    telling = datetime.datetime(1974, 3, 25)
    path = tmp_path_factory.getbasetemp() / "starts.csv"
    path.write_text(f"file,start\na,{start:{spelling}}\nb,{telling:{spelling}}\n")
    assert read_manifest(path).rows[0].start_time == f"{start:%Y-%m-%dT%H:%M}:00"


def test_columns_of_the_case_that_hold_something_else_stop_nothing(tmp_path):
    path = tmp_path / "list.csv"
    path.write_text("file,Case,Note,Note,Epidural,Date of birth\na.png,007,x,y,spinal,1970-01-01\n")
    manifest = read_manifest(path)
    assert manifest.rows[0].case == ListedCase(patient="007")
    assert "line 2: the epidural 'spinal' is no date" in manifest.notes[-1]
