"""What a recording's folder gives back to whoever works on it later."""

import hashlib
import json
import shutil

import pytest

from analysis.common.errors import InputError
from digitize.archive.batch import tasks
from digitize.archive.stored.recording import (
    load_contents,
    load_source_page,
    load_stored_page,
    rewrite_recording,
)


def test_the_record_names_its_sources_and_pages(archive):
    paths = [archive.add("1.png", 0), archive.add("2.png", 120)]
    archive.run(group="folder")
    record = archive.record("scans")
    assert (record["format"], record["status"], record["reasons"], record["duration_s"]) == (1, "ok", [], 690)
    assert [(source["path"], source["sha256"]) for source in record["sources"]] == [
        (str(path), hashlib.sha256(path.read_bytes()).hexdigest()) for path in paths
    ]
    blank, strip = record["pages"]
    assert blank["skipped"] == "the page is blank"
    assert strip["strips"][0]["placement"] == {"start_s": 0, "join": "first", "overlap_s": 0}
    assert (archive.out / "scans" / strip["overlay"]).read_bytes().startswith(b"\xff\xd8")


def test_a_folder_is_complete_in_itself_and_finds_its_scans_after_a_move(archive, tmp_path_factory, tmp_path):
    archive.add("a.png", 120)
    archive.run()
    shutil.rmtree(archive.out / ".ctg")
    moved = tmp_path.rename(tmp_path_factory.mktemp("elsewhere") / "all")
    reading, _ = load_stored_page(load_contents(moved / "out/a").pages[0])
    assert reading.label == "a.png"
    assert reading.segments[0].series.fhr_bpm.mean() == pytest.approx(120, abs=0.2)
    assert json.loads(load_source_page(moved / "out/a", 0).pixels.tobytes())[0] == 120
    (moved / "scans/a.png").write_bytes(b"another")
    with pytest.raises(InputError, match=r"a\.png: the file has changed"):
        load_source_page(moved / "out/a", 0)


def rejection(note):
    change = {"kind": "verdict", "verdict": "rejected", "note": note}
    return json.dumps(
        {"format": 1, "history": [{"id": 1, "reviewer": "R", "time": "2020-01-02", "change": change}]}
    )


def test_one_recording_and_its_summary_row_can_be_rewritten(archive, visible):
    archive.add("=a.png", 100)
    archive.add("b.png", 150)
    archive.run()
    before = visible(archive.out)
    rewrite_recording(archive.out / "b")
    assert visible(archive.out) == before
    (archive.out / "b/corrections.json").write_text(rejection("look"))
    rewrite_recording(archive.out / "b")
    assert archive.record("b")["reasons"] == ["rejected by R on 2020-01-02: look"]
    rewritten = visible(archive.out)
    assert b"2020-01-02: look" in rewritten["summary.csv"]
    assert archive.run()["b"].unchanged
    assert visible(archive.out) == rewritten


def test_a_correction_saved_during_a_run_is_not_overtaken(archive, monkeypatch):
    archive.add("a.png", 100)
    archive.run()
    draft_contents = tasks.draft_contents

    def drafted_then_corrected(task):
        draft = draft_contents(task)
        (archive.out / "a/corrections.json").write_text(rejection("late"))
        return draft

    monkeypatch.setattr(tasks, "draft_contents", drafted_then_corrected)
    archive.add("a.png", 150)
    assert archive.run()["a"].reasons == ("rejected by R on 2020-01-02: late",)
