"""Which pages make a recording, and what it is called."""

import csv
import os
import shutil
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.common.errors import UsageError
from digitize.archive.batch.names import safe_name
from digitize.reader.common.options import Options
from digitize.reader.print.findings import Box, Print, Stamp


def test_a_file_is_a_recording_or_a_folder_is(archive):
    for number, bpm in (10, 150), (9, 120), (11, 90):
        archive.add(f"page {number}.PNG", bpm)
    assert list(archive.run()) == ["page 9", "page 10", "page 11"]
    assert list(archive.run(group="folder")) == ["scans"]
    assert archive.levels("scans") == [120, 150, 90]
    assert archive.read == []
    assert [path.parent.name for path in archive.out.glob("*/series.csv")] == ["scans"]


@pytest.mark.parametrize("group", ["file", "folder"])
def test_exposures_go_by_their_tape_whatever_their_names(archive, group):
    archive.add("a.png", 150, "D-1", 2)
    archive.add("b.png", 100, "D-2", 1)
    archive.add("other/c.png", 120, "D-1", 1)
    assert list(archive.run(group=group)) == ["D-1", "D-2"]
    assert archive.levels("D-1") == [120, 150]


def test_a_tape_keeps_the_exposures_of_an_earlier_run_on_another_film(archive):
    first, second = archive.add("film1/a.png", 120, "D-1", 1), archive.add("film2/a.png", 150, "D-1", 2)
    archive.run(first.parent)
    shutil.rmtree(first.parent)
    assert archive.run(second.parent)["D-1"].status == "ok"
    assert archive.levels("D-1") == [120, 150]
    assert archive.run(second.parent)["D-1"].unchanged


def test_a_broken_last_exposure_is_a_doubt_about_its_folders_tape(archive):
    archive.add("1.png", 120, "D-1", 1)
    archive.add("2.png").write_bytes(b"")
    assert {name: outcome.status for name, outcome in archive.run(group="folder").items()} == {
        "D-1": "review"
    }


def test_a_speed_printed_on_one_page_serves_its_recording_and_no_other(archive, monkeypatch):
    def read_page(page, options):
        reading = archive.read_page(page, options)
        stamps = (Stamp(9, Box(9, 81, 30, 84), speed_cm_min=3),) if page.label == "a/2.png" else ()
        return replace(reading, strips=(replace(reading.strips[0], speed_cm_min=None, print=Print(stamps)),))

    monkeypatch.setattr("digitize.reader.reading.read_page", read_page)
    for name, bpm in ("a/1.png", 110), ("a/2.png", 120), ("b/1.png", 130):
        archive.add(name, bpm)
    outcomes = archive.run(group="folder")
    assert (outcomes["a"].duration_s, outcomes["b"].status) == (460, "failed")
    assert archive.lines == ["b/1.png: no paper speed is printed on it; pass --speed 1, 2 or 3"]
    outcomes = archive.run(options=Options(default_speed_cm_min=1))
    assert (outcomes["a"].duration_s, outcomes["b"].duration_s, archive.read) == (460, 690, [])
    assert (archive.run(options=Options(speed_cm_min=2))["a"].duration_s, archive.read) == (690, [])


def test_each_bad_file_gets_one_line_and_the_rest_goes_on(archive):
    archive.add("good.png")
    archive.add("blank.png", 0)
    archive.add("box/empty.jpg").write_bytes(b"")
    outcomes = archive.run()
    assert [outcome.status for outcome in outcomes.values()] == ["failed", "failed", "ok"]
    assert archive.lines == [
        "blank.png: the page is blank",
        "box/empty.jpg: the file is empty; copy or scan it again",
    ]
    assert not (archive.out / "empty/series.csv").exists()
    with (archive.out / "summary.csv").open() as file:
        rows = [(row["recording"], row["status"], row["duration_s"]) for row in csv.DictReader(file)]
    assert rows == [("blank", "failed", ""), ("empty", "failed", ""), ("good", "ok", "690")]


def test_namesakes_do_not_overwrite_each_other(archive):
    for name, bpm in ("a/scan.png", 100), ("b/SCAN.png", 110), ("b/scan.tif", 120), ("a-scan.png", 130):
        archive.add(name, bpm)
    archive.add("tape.png", 140, "A-SCAN")
    levels = {name: archive.levels(name) for name in archive.run()}
    assert levels == {
        "a-scan": [130],
        "a-scan-2": [100],
        "A-SCAN-3": [140],
        "b-SCAN": [110],
        "b-scan-2": [120],
    }


def test_namesakes_of_separate_runs_keep_their_folders(archive):
    first, second = archive.add("a/scan.png", 100), archive.add("b/scan.png", 150)
    archive.run(first)
    archive.run(second)
    assert (list(archive.run()), archive.read) == (["b-scan", "scan"], [])
    assert (archive.levels("scan"), archive.levels("b-scan")) == ([100], [150])


def test_a_moved_archive_keeps_its_recordings(archive):
    archive.add("a.png")
    archive.run()
    moved = archive.scans.rename(archive.scans.with_name("moved"))
    assert list(archive.run(moved)) == ["a"]
    assert archive.read == []
    assert archive.record("a")["sources"][0]["path"] == str(moved / "a.png")


def test_a_renamed_file_is_not_counted_twice(archive):
    path = archive.add("a.png")
    archive.run()
    path.rename(path.with_name("b.png"))
    archive.run()
    assert [path.parent.name for path in archive.out.glob("*/series.csv")] == ["b"]


def test_someone_elses_summary_is_not_overwritten(archive):
    archive.add("a.png")
    archive.out.mkdir()
    (archive.out / "summary.csv").write_text("id,pH")
    with pytest.raises(UsageError, match="would be overwritten"):
        archive.run()


@pytest.mark.parametrize("out", ["scans/out", "scans", "."])
def test_the_output_may_lie_in_or_around_the_input(archive, tmp_path, out, visible):
    archive.add("a.png")
    archive.add("box/b.png")
    before = visible(archive.scans)
    archive.out = tmp_path / out
    names = list(archive.run(group="folder"))
    again = archive.run(group="folder")
    assert list(again) == names
    assert [(outcome.pages, outcome.unchanged) for outcome in again.values()] == [(1, True)] * 2
    assert visible(archive.scans).items() >= before.items()
    assert list(visible(archive.scans / "box")) == ["b.png"]


def test_names_stay_text(archive):
    archive.add("=SUM(A1).png", 100)
    archive.add("summary.csv.png", 110)
    archive.add(os.fsdecode(b"M\xfcller.png"), 120)
    archive.add("x.png", 130, "../../up")
    assert set(archive.run()) == {"=SUM(A1)", "summary_csv", "Müller", "_.._up"}
    assert "\n'=SUM(A1),ok" in (archive.out / "summary.csv").read_text()
    assert all(outcome.unchanged for outcome in archive.run().values())


@settings(derandomize=True)
@given(st.text() | st.sampled_from(["CON", "nul.x", "..", " . ", "é" * 300, ".ctg", "a/../b"]))
def test_any_text_makes_a_plain_folder_name(text):
    name = safe_name(text)
    assert 0 < len(name.encode()) <= 101
    assert not set(name) & set('/\\:*?"<>|\0')
    assert name == name.strip(". ")
    assert name.split(".")[0].upper() not in ("CON", "NUL")


def test_wrong_calls_write_nothing(archive):
    archive.scans.mkdir()
    with pytest.raises(UsageError, match="no pictures"):
        archive.run()
    assert not archive.out.exists()
    archive.out = archive.add("a.png") / "out"
    with pytest.raises(UsageError, match="a file is in the way"):
        archive.run()
