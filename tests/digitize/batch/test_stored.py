"""What a recording's folder gives back to whoever works on it later."""

import hashlib
import json
import shutil
from dataclasses import replace

import pytest

from analysis.errors import InputError
from digitize.batch import tasks
from digitize.doubt import Doubt
from digitize.output import recording
from digitize.output.recording import load_contents, load_source_page, load_stored_page, rewrite_recording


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


@pytest.fixture
def doubting_corrections(monkeypatch):
    """Let the text of a corrections file become a doubt."""
    conclude = recording.conclude

    def corrected(folder, *rest):
        result, file = conclude(folder, *rest), folder / "corrections.json"
        return replace(result, doubts=(Doubt(file.read_text(), 60, 75),)) if file.exists() else result

    monkeypatch.setattr(recording, "conclude", corrected)


def test_one_recording_and_its_summary_row_can_be_rewritten(archive, visible, doubting_corrections):
    archive.add("=a.png", 100)
    archive.add("b.png", 150)
    archive.run()
    before = visible(archive.out)
    rewrite_recording(archive.out / "b")
    assert visible(archive.out) == before
    (archive.out / "b/corrections.json").write_text("look")
    rewrite_recording(archive.out / "b")
    assert archive.record("b")["doubts"] == [{"text": "look", "start_s": 60, "end_s": 75}]
    rewritten = visible(archive.out)
    assert b"1:00-1:15 look" in rewritten["summary.csv"]
    assert archive.run()["b"].unchanged
    assert visible(archive.out) == rewritten


def test_a_correction_saved_during_a_run_is_not_overtaken(archive, monkeypatch, doubting_corrections):
    archive.add("a.png", 100)
    archive.run()
    draft_contents = tasks.draft_contents

    def drafted_then_corrected(task):
        draft = draft_contents(task)
        (archive.out / "a/corrections.json").write_text("late")
        return draft

    monkeypatch.setattr(tasks, "draft_contents", drafted_then_corrected)
    archive.add("a.png", 150)
    assert archive.run()["a"].reasons == ("1:00-1:15 late",)
