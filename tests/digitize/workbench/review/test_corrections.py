"""Corrections, from the reviewer's request to the files of the output folder."""

import json

import numpy as np
import pytest
from PIL import Image

from analysis import analyze_paths, load_weights
from analysis.common.errors import InputError
from analysis.formats.digitized import read_dip_edits
from digitize import load_page
from digitize.archive.batch import run, tasks
from digitize.archive.inputs.squaring import as_stored
from digitize.workbench.review.tables import OUTDATED, count_outdated, renew_tables
from digitize.workbench.web import ConflictError
from stencils.paper import load_paper

ERASE = {"kind": "erase", "start_s": 60, "end_s": 90, "channels": ["fhr_bpm"]}
DIP = {"kind": "dip", "action": "set", "start_s": 120, "end_s": 180}
ACCEPT, REJECT = ({"kind": "verdict", "verdict": verdict} for verdict in ("accepted", "rejected"))


def marked(archive, name):
    corrected = archive.series(name)["corrected"]
    return np.flatnonzero(np.diff(corrected, prepend=0, append=0)).tolist()


def rescan(archive, name):
    """Another file that looks the same."""
    Image.fromarray(archive.pictures[name].pixels).save(archive.scans / name, compress_level=2)


def test_an_erased_stretch_is_empty_and_marked_and_undo_brings_it_back(archive):
    file = archive.out / "plain/series.csv"
    untouched, before = file.read_bytes(), archive.series("plain")
    archive.change("plain", **ERASE)
    erased, after = file.read_bytes(), archive.series("plain")
    before["fhr_bpm"][60:90], before["confidence"][60:90], before["corrected"][60:90] = np.nan, 0, 1
    np.testing.assert_equal(after, before)
    (entry,) = json.loads((archive.out / "plain/corrections.json").read_bytes())["history"]
    assert (entry["reviewer"], entry["time"]) == ("Ann", archive.record("plain")["review"]["time"])
    assert archive.table("summary", "plain")[0]["corrections"] == "1"
    archive.change("plain", kind="undo")
    assert file.read_bytes() == untouched
    archive.change("plain", kind="redo")
    assert file.read_bytes() == erased


def test_redrawing_snaps_to_the_ink_unless_it_is_freehand(archive):
    before = archive.series("plain")["fhr_bpm"]
    archive.change("plain", **ERASE)
    stroke = {"kind": "stroke", "channel": "fhr_bpm", "start_s": 60}
    archive.change("plain", **stroke, values=[145] * 30)
    np.testing.assert_allclose(archive.series("plain")["fhr_bpm"][60:90], before[60:90], atol=0.6)
    with pytest.raises(InputError, match="no ink was found"):
        archive.change("plain", **stroke, values=[190] * 30)
    archive.change("plain", **stroke, values=[190] * 30, snap=False)
    series = archive.series("plain")
    assert (set(series["fhr_bpm"][60:90]), set(series["confidence"][60:90])) == ({190}, {0.5})


def test_swapping_exchanges_the_two_heart_rates(archive):
    archive.change("plain", kind="stroke", channel="fhr2_bpm", start_s=0, values=[80] * 100, snap=False)
    before = archive.series("plain")
    archive.change("plain", kind="swap", start_s=50, end_s=100)
    after = archive.series("plain")
    np.testing.assert_equal(
        after["fhr_bpm"], np.r_[before["fhr_bpm"][:50], [80] * 50, before["fhr_bpm"][100:]]
    )
    np.testing.assert_equal(after["fhr2_bpm"][:100], np.r_[[80] * 50, before["fhr_bpm"][50:100]])


def test_a_page_without_a_speed_is_rescued_by_setting_it_which_needs_no_scan(archive):
    with pytest.raises(InputError, match="no series to accept"):
        archive.change("mute", **ACCEPT)
    (archive.scans / "mute/scan.png").unlink()
    archive.set_pages("mute", speed_cm_min=2)
    assert archive.error_bpm(archive.series("mute")["fhr_bpm"]) < 0.4
    assert archive.record("mute")["status"] == "review"
    archive.change("mute", **ACCEPT)
    record = archive.record("mute")
    assert (record["status"], record["reasons"], record["automatic"]["status"]) == ("ok", [], "failed")
    assert "no paper speed" in record["automatic"]["reasons"][0]
    with pytest.raises(InputError, match="the file has gone"):
        archive.set_pages("mute", paper=(50, 210))
    assert archive.record("mute") == record


def test_the_scale_can_be_set(archive):
    before = archive.series("plain")
    archive.set_pages("plain", fhr_edges=(30, 240), uc_edges=(0, 50))
    after = archive.series("plain")
    assert np.nanmean(np.abs(after["fhr_bpm"] - (30 + (before["fhr_bpm"] - 50) * 210 / 160))) < 0.1
    assert np.nanmean(np.abs(after["uc_mmhg"] - before["uc_mmhg"] / 2)) < 0.1
    assert archive.set_pages("plain", paper=(50, 210)).strips[0].calibration.fhr.top_value == 210


def test_a_paper_of_an_unknown_scale_is_read_once_that_is_set(archive, draw_sheet):
    usual = load_paper("50-210")
    fhr = usual.fhr.model_copy(update={"low": 40, "high": 220, "height_mm": 90, "line_every": 10})
    paper = usual.model_copy(update={"fhr": fhr, "time_line_mm": 10, "heavy_time_line_mm": 30})
    sheet = draw_sheet(archive.pictures["plain/scan.png"].signals, paper=paper, number_mm=0)
    Image.fromarray(sheet.pixels).save(archive.scans / "plain/scan.png", compress_level=1)
    assert archive.digitize("plain")[0].status != "ok"
    archive.set_pages("plain", paper=(40, 220))
    assert archive.error_bpm(archive.series("plain")["fhr_bpm"]) < 0.4


def test_clicked_marks_rescue_a_page_and_outlast_digitizing_from_nothing(archive):
    assert archive.record("bare")["status"] == "failed"
    names = "x_px", "y_px", "time_s", "panel", "value"
    points = [dict(zip(names, mark, strict=True)) for mark in archive.marks()]
    archive.set_pages("bare", strips=[{"points": points, "speed_cm_min": 2, "beyond": True}])
    archive.change("bare", **ACCEPT)
    series = archive.series("bare")
    assert archive.error_bpm(series["fhr_bpm"]) < 0.4
    for file in (archive.out / "bare/readings").iterdir():
        file.unlink()
    assert archive.digitize("bare")[0].status == "ok"
    np.testing.assert_equal(archive.series("bare"), series)


def test_corrections_made_on_oblong_pixels_hold_once_those_are_made_square(archive, monkeypatch):
    picture = archive.pictures["bare/scan.png"]
    squeezed = Image.fromarray(picture.pixels).resize((picture.size[0], round(picture.size[1] * 0.9)))
    squeezed.save(archive.scans / "bare/scan.png", dpi=(200, 180), compress_level=1)
    names, scale = ("x_px", "y_px", "time_s", "panel", "value"), squeezed.height / picture.size[1]
    points = [
        dict(zip(names, (x, (y + 0.5) * scale - 0.5, *rest), strict=True)) for x, y, *rest in archive.marks()
    ]
    with monkeypatch.context() as as_released:
        as_released.setattr(
            tasks, "load_page", lambda *given, label: as_stored(load_page(*given, label=label))
        )
        as_released.setattr(run, "program_digest", lambda: "the release")
        archive.digitize("bare")
    archive.set_pages("bare", strips=[{"points": points, "speed_cm_min": 2, "beyond": True}])
    archive.change("bare", **ERASE)
    assert not archive.digitize("bare")[0].unchanged
    assert (marked(archive, "bare"), archive.record("bare")["review"]["withheld"]) == ([60, 90], 0)
    assert archive.error_bpm(archive.series("bare")["fhr_bpm"]) < 0.4


def test_reordering_joins_the_pages_and_corrections_go_with_their_page(archive):
    archive.change("cut", **ERASE)
    pages = archive.change("cut", **DIP).pages
    start_s = archive.change("cut", kind="order", pages=pages[::-1]).strips[1].start_s
    assert start_s > 200
    assert archive.error_bpm(archive.series("cut")["fhr_bpm"]) < 0.4
    assert marked(archive, "cut") == [start_s + 60, start_s + 90]
    assert read_dip_edits(archive.out / "cut")[0].span == (start_s + 120, start_s + 180)
    left_out = archive.change("cut", kind="page", pages=pages[1:], settings={"left_out": True})
    assert (len(left_out.strips), marked(archive, "cut")) == (1, [60, 90])


def test_pages_that_are_given_exposure_numbers_join_by_those(archive):
    for page, number in zip(archive.open("cut").conclusion.pages, (3, 1), strict=True):
        conclusion = archive.change("cut", kind="page", pages=[page], settings={"exposure": number})
    assert [(strip.page, strip.start_s) for strip in conclusion.strips] == [(1, 0), (0, 1380)]
    assert "11:30-23:00 exposure 2 is missing" in archive.record("cut")["reasons"]


def test_a_rejected_recording_has_no_series_also_after_another_run(archive):
    archive.change("plain", **REJECT, note="=the mother's")
    (archive.out / "plain/record.json").unlink()
    assert archive.digitize("plain")[0].status == "failed"
    assert not (archive.out / "plain/series.csv").exists()
    (row,) = archive.table("summary", "plain")
    assert (row["verdict"], row["reviewer"], row["reasons"].split(": ")[1]) == (
        "rejected",
        "Ann",
        "=the mother's",
    )
    archive.change("plain", kind="undo")
    assert archive.record("plain")["status"] == row["automatic_status"]


def test_corrections_stay_on_their_ink_when_the_speed_changes_but_a_verdict_does_not(archive):
    line = {
        "kind": "stroke",
        "channel": "fhr_bpm",
        "start_s": 200,
        "values": list(range(100, 120)),
        "snap": False,
    }
    for proposal in ERASE, DIP, line, ACCEPT:
        archive.change("plain", **proposal)
    (outcome,) = archive.digitize("plain", speed=1)
    assert outcome.status == "review"
    assert ["its times have changed" in reason for reason in outcome.reasons if "holds" in reason] == [True]
    np.testing.assert_allclose(marked(archive, "plain"), [120, 180, 400, 440], atol=1)
    np.testing.assert_allclose(read_dip_edits(archive.out / "plain")[0].span, (240, 360), atol=1.1)
    np.testing.assert_allclose(
        archive.series("plain")["fhr_bpm"][402:438], np.arange(101, 119, 0.5), atol=0.6
    )
    assert archive.digitize("plain", speed=1)[0].unchanged


def test_corrections_are_withheld_once_the_scale_changes_and_can_be_kept(archive):
    for proposal in ERASE, DIP, ACCEPT:
        archive.change("plain", **proposal)
    archive.set_pages("plain", fhr_edges=(30, 240))
    reasons = archive.record("plain")["reasons"]
    assert sum("the calibration of scan.png has changed" in reason for reason in reasons) == 3
    assert (marked(archive, "plain"), read_dip_edits(archive.out / "plain")) == ([], ())
    with pytest.raises(InputError, match="first say what becomes"):
        archive.change("plain", **ACCEPT)
    archive.change("plain", kind="keep", entry=1)
    archive.change("plain", kind="discard", entry=2)
    archive.change("plain", **ACCEPT)
    assert marked(archive, "plain") == [60, 90]
    assert (archive.record("plain")["status"], read_dip_edits(archive.out / "plain")) == ("ok", ())


def test_corrections_are_withheld_while_the_source_is_another(archive):
    original = (archive.scans / "plain/scan.png").read_bytes()
    for proposal in ERASE, DIP, REJECT:
        archive.change("plain", **proposal)
    rescan(archive, "plain/scan.png")
    (outcome,) = archive.digitize("plain")
    assert outcome.status == "review"
    assert "'heart rate erased' no longer holds, since scan.png has changed" in outcome.reasons[0]
    assert (marked(archive, "plain"), read_dip_edits(archive.out / "plain")) == ([], ())
    with pytest.raises(InputError, match="discard it and make it again"):
        archive.change("plain", kind="keep", entry=1)
    (archive.scans / "plain/scan.png").write_bytes(original)
    assert archive.digitize("plain")[0].status == "failed"
    assert len(read_dip_edits(archive.out / "plain")) == 1


def test_an_acceptance_covers_only_the_pages_and_traces_that_were_seen(archive):
    archive.change("plain", **ACCEPT)
    file = archive.out / "plain/corrections.json"
    accepted = file.read_bytes()
    content = json.loads(accepted)
    content["history"][0]["seen"]["levels"][7] -= 30
    file.write_text(json.dumps(content))
    assert "its traces are now read otherwise" in archive.digitize("plain")[0].reasons[0]
    content["history"][0]["seen"]["levels"][7] += 26
    file.write_text(json.dumps(content))
    assert archive.digitize("plain")[0].status == "ok"
    content["history"][0]["seen"]["levels"][10:16] = np.add(
        content["history"][0]["seen"]["levels"][10:16], 4
    ).tolist()
    file.write_text(json.dumps(content))
    assert "its traces are now read otherwise" in archive.digitize("plain")[0].reasons[0]
    file.write_bytes(accepted)
    assert archive.digitize("plain")[0].status == "ok"
    Image.new("L", (300, 200), 255).save(archive.scans / "plain/verso.png")
    assert "its pages have changed" in archive.digitize("plain")[0].reasons[0]


def test_a_change_made_on_an_old_state_is_refused(archive):
    revision = archive.open("plain").revision
    archive.change("plain", revision, **ERASE)
    with pytest.raises(ConflictError):
        archive.change("plain", revision, **REJECT)
    assert marked(archive, "plain") == [60, 90]


@pytest.mark.parametrize("text", ["{", "[]", '{"format": 2}', '{"format": 1, "history": [{}]}'])
def test_a_damaged_file_asks_for_review_and_is_not_overwritten(archive, text):
    (archive.out / "plain/corrections.json").write_text(text)
    assert "corrections.json cannot be read" in archive.digitize("plain")[0].reasons[0]
    with pytest.raises(InputError, match="restore or remove it"):
        archive.change("plain", **ACCEPT)
    assert (archive.out / "plain/corrections.json").read_text() == text


def test_dips_written_by_hand_are_kept(archive):
    by_hand = {"format": 1, "dips": [{"action": "remove", "start_s": 300, "end_s": 385}]}
    (archive.out / "plain/corrections.json").write_text(json.dumps(by_hand), encoding="utf-8-sig")
    archive.change("plain", **DIP)
    assert [edit.action for edit in read_dip_edits(archive.out / "plain")] == ["remove", "set"]


def test_the_analysis_tables_never_show_what_has_been_corrected_since(archive):
    analyze_paths([archive.out], archive.out)
    dips, others = archive.table("dips", "plain"), archive.table("dips", "cut")
    assert len(dips) == len(others) == 1
    archive.change("cut", **ACCEPT)
    assert (archive.table("recordings", "cut")[0]["status"], count_outdated(archive.out)) == ("ok", 0)
    archive.change("plain", **DIP)
    archive.change("plain", **ERASE)
    (row,) = archive.table("recordings", "plain")
    assert (row["reasons"].endswith(OUTDATED), row["duration_s"], count_outdated(archive.out)) == (
        True,
        "",
        1,
    )
    assert (archive.table("dips", "plain"), archive.table("dips", "cut")) == ([], others)
    assert not (archive.out / "plain/analysis.html").exists()
    renew_tables(archive.out, load_weights(), lambda *_: None)
    assert [dip["edited"] for dip in archive.table("dips", "plain")] == ["1", "0"]
    assert count_outdated(archive.out) == 0
    archive.change("cut", **REJECT)
    assert (archive.table("recordings", "cut")[0]["status"], archive.table("dips", "cut")) == ("failed", [])
