"""Pictures of ward paper with stamps, through the whole batch and the review."""

import csv
import json
import shutil
from datetime import datetime

import numpy as np
import pytest
from PIL import Image
from pydantic import TypeAdapter

from digitize import Options, digitize_paths
from digitize.archive.batch.outcome import Listener
from digitize.archive.export.run import export_recordings
from digitize.archive.stored.series import load_series
from digitize.simulate import capture, lifelike
from digitize.simulate.ward import Run, StampStyle, ZFold, draw_runs
from digitize.workbench.review.desk import Desk
from digitize.workbench.review.proposals import Proposal, carry_out
from stencils.paper import load_paper

START = datetime(1997, 4, 3, 23, 21)
SHUFFLED = [2, 0, 1]


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    """Three torn sheets: 13 minutes, a pause of 9, 12 minutes, and 5 at thrice the speed."""
    signals = [lifelike(60 * minutes, seed, wildness=0) for seed, minutes in enumerate((13, 12, 5))]
    runs = [Run(signals[0], 1, START), Run(signals[1], 1, pause_s=540, blank_mm=2.2), Run(signals[2], 3)]
    stamps = StampStyle(text="%H:%M  %d/%m/%y  {speed:g} cm/min")
    case = draw_runs(runs, load_paper("50-210"), stamps=stamps, zfold=ZFold(sheet_mm=150)).case(SHUFFLED)
    root = tmp_path_factory.mktemp("ward")
    (root / "box").mkdir()
    for number, picture in enumerate(case.pictures):
        Image.fromarray(capture.skew(picture, 0.4).pixels).save(root / f"box/{number}.png", compress_level=1)
    digitize_paths([root / "box"], root / "out", group="folder")
    return root, case


def record(root, name="box"):
    return json.loads((root / "out" / name / "record.json").read_bytes())


def change(root, **proposal):
    asked, desk = TypeAdapter(Proposal).validate_python(proposal), Desk(root / "out")
    desk.save("box", desk.open("box").revision, lambda at: carry_out(asked, at.conclusion, "Ann", None))


def test_shuffled_sheets_with_a_restart_and_a_change_of_speed_come_out_in_true_time(ward):
    root, case = ward
    read, fhr_bpm = record(root), load_series(root / "out/box/series.csv")["fhr_bpm"]
    assert [(run["begins"], run["speed_cm_min"]) for run in read["timeline"]] == [
        ("start", 1),
        ("restart", 1),
        ("speed", 3),
    ]
    assert read["status"] == "ok"
    for start_s, end_s in case.runs_s:
        seconds = np.arange(int(start_s) + 8, int(end_s) - 8)
        true = [
            np.interp(seconds + shift_s, case.signals.time_s, case.signals.fhr_bpm)
            for shift_s in np.arange(-3, 3, 0.1)
        ]
        assert min(np.nanmean(np.abs(each - fhr_bpm[seconds])) for each in true) < 0.6
    assert np.isnan(fhr_bpm[790:1310]).all()


def test_an_open_date_is_settled_without_the_pictures_and_reaches_summary_and_export(
    ward, monkeypatch, tmp_path
):
    root, _ = ward
    assert (record(root)["start_time"], record(root)["start_time_of_day"][:4]) == (None, "23:2")
    assert {"1997-04-03", "1997-03-04"} <= set(record(root)["start_dates_open"])
    monkeypatch.setattr("digitize.reader.reading.read_page", None)
    digitize_paths([root / "box"], root / "out", options=Options(date_order="dmy"))
    start = record(root)["start_time"]
    assert abs((datetime.fromisoformat(start) - START).total_seconds()) < 5
    with (root / "out/summary.csv").open(encoding="utf-8") as file:
        assert next(csv.DictReader(file))["start_time"] == start
    for pseudonymize in False, True:
        export_recordings(root / "out", tmp_path / str(pseudonymize), format="edf", pseudonymize=pseudonymize)
        (file,) = (tmp_path / str(pseudonymize)).glob("*.edf")
        assert (b"03-APR-1997" in file.read_bytes()) != pseudonymize


def test_a_correction_stays_on_its_ink_when_a_reviewer_changes_the_timeline(ward):
    root, _ = ward
    file, overlay = root / "out/box/series.csv", root / "out/box/overlay-003.jpg"
    untouched = file.read_bytes(), overlay.read_bytes()
    change(root, kind="erase", start_s=1500, end_s=1560, channels=["fhr_bpm"])
    assert overlay.read_bytes() != untouched[1]
    before = load_series(file)
    restart = next(stamp for stamp in record(root)["stamps"] if stamp["time_of_day"] == "23:43")
    change(root, kind="set-speed", start_s=0, end_s=600, speed_cm_min=2)
    after, (start,) = load_series(file), np.flatnonzero(np.diff(load_series(file)["corrected"]) > 0) + 1
    assert record(root)["review"]["withheld"] == 0
    np.testing.assert_allclose(
        after["fhr_bpm"][start - 30 : start + 90], before["fhr_bpm"][1470:1590], atol=0.02
    )
    assert np.isfinite(after["fhr_bpm"]).sum() == pytest.approx(
        np.isfinite(before["fhr_bpm"]).sum() - 300, abs=15
    )
    change(root, kind="undo")
    change(root, kind="set-time", at_s=restart["time_s"] + 300, restart=True, pause_s=120)
    assert record(root)["review"]["corrections"] == 2
    for _ in range(2):
        change(root, kind="undo")
    assert (file.read_bytes(), overlay.read_bytes()) == untouched


def test_files_that_continue_each_other_get_a_hint(ward, tmp_path):
    root, _ = ward
    lines = []
    listener = type("Lines", (Listener,), {"message": lambda _, line: lines.append(line)})()
    (tmp_path / "out").mkdir()
    shutil.copytree(root / "out/.ctg/pages", tmp_path / "out/.ctg/pages")
    digitize_paths(
        [root / "box"], tmp_path / "out", options=Options(default_speed_cm_min=1), listener=listener
    )
    assert any("seems to continue" in line and "--group folder" in line for line in lines)
    assert "it continues 1; if they are one recording, pass --group folder" in " ".join(
        record(tmp_path, "2")["notes"]
    )
    assert "it continues 2" in record(tmp_path, "0")["notes"][0]
