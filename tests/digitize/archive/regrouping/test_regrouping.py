"""Two births on one paper, 13 hours apart, torn into three sheets."""

import json
import shutil
from datetime import datetime, timedelta

import numpy as np
import pytest
from PIL import Image
from pydantic import TypeAdapter

from analysis.common.errors import InputError
from digitize import Options, digitize_paths
from digitize.archive.regrouping.exchange import Regrouped, restore
from digitize.archive.regrouping.merge import merge_recordings
from digitize.archive.regrouping.split import split_recording
from digitize.archive.stored.layout import recording_folders
from digitize.archive.stored.series import load_series
from digitize.simulate import lifelike
from digitize.simulate.ward import Run, StampStyle, ZFold, draw_runs
from digitize.workbench.review.desk import Desk
from digitize.workbench.review.proposals import Proposal, carry_out
from stencils.paper import load_paper

START, PAUSE_S = datetime(1997, 4, 23, 8, 1), 13 * 3600


class Archive:
    def __init__(self, root):
        self.box, self.out = root / "box", root / "out"

    def run(self, *inputs, **options):
        return digitize_paths(inputs or [self.box], self.out, **options)

    def names(self):
        return [folder.name for folder in recording_folders(self.out)]

    def record(self, name):
        return json.loads((self.out / name / "record.json").read_bytes())

    def series(self, name, column="fhr_bpm"):
        return load_series(self.out / name / "series.csv")[column]

    def files(self):
        paths = [*self.out.glob("*/series.csv"), *self.out.glob("*/corrections.json")]
        return {path.relative_to(self.out): path.read_bytes() for path in paths}

    def change(self, name, **proposal):
        asked, desk = TypeAdapter(Proposal).validate_python(proposal), Desk(self.out)
        desk.save(name, desk.open(name).revision, lambda at: carry_out(asked, at.conclusion, "Ann", None))

    def erase(self, name, start_s, end_s):
        self.change(name, kind="erase", start_s=start_s, end_s=end_s, channels=["fhr_bpm"])

    def corrected(self, name):
        seconds = np.flatnonzero(self.series(name, "corrected"))
        return [int(seconds[0]), int(seconds[-1]) + 1] if len(seconds) else []


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    signals = [lifelike(60 * minutes, seed, wildness=0) for seed, minutes in enumerate((21, 22))]
    runs = [Run(signals[0], 1, START), Run(signals[1], 1, pause_s=PAUSE_S, blank_mm=2.2)]
    stamps = StampStyle(text="%H:%M  %d.%m.%y  {speed:g} cm/min")
    case = draw_runs(runs, load_paper("50-210"), stamps=stamps, zfold=ZFold(sheet_mm=150)).case([0, 1, 2])
    archive = Archive(tmp_path_factory.mktemp("two"))
    archive.box.mkdir()
    for number, picture in enumerate(case.pictures):
        Image.fromarray(picture.pixels).save(archive.box / f"{number}.png", compress_level=1)
    archive.run(group="folder")
    return archive


@pytest.fixture
def archive(first, tmp_path):
    archive = Archive(tmp_path)
    shutil.copytree(first.box, archive.box)
    shutil.copytree(first.out / ".ctg/pages", archive.out / ".ctg/pages")
    archive.run(group="folder")
    return archive


def after_the_pause_s(archive):
    return next(run["start_s"] for run in archive.record("box")["timeline"] if run["begins"] == "long-pause")


def apart_bpm(part, whole):
    """A part's seconds may be counted from a place up to one second away."""
    length = min(len(part), len(whole)) - 4
    return min(np.nanmedian(np.abs(part[2:length] - whole[k:][: length - 2])) for k in (1, 2, 3))


def test_a_split_at_a_long_pause_gives_two_sound_recordings_that_outlast_any_run(archive):
    whole, cut_s = archive.series("box"), round(after_the_pause_s(archive))
    assert split_recording(archive.out, "box", cut_s).names == ("box", "box-2")
    one, two = map(archive.record, archive.names())
    assert [(each["status"], len(each["pages"])) for each in (one, two)] == [("ok", 2), ("ok", 2)]
    assert abs(one["duration_s"] - 21 * 60) < 30 and abs(two["duration_s"] - 22 * 60) < 90
    second_start = START + timedelta(seconds=21 * 60 + PAUSE_S)
    assert abs((datetime.fromisoformat(two["start_time"]) - second_start).total_seconds()) < 65
    assert apart_bpm(archive.series("box"), whole) == 0
    assert apart_bpm(archive.series("box-2"), whole[cut_s:]) < 0.7

    before = archive.files()
    assert all(outcome.unchanged for outcome in archive.run())
    assert len(archive.run(archive.box / "2.png")) == 2, "a shared sheet brings in the other part"
    (archive.box / "1.png").rename(archive.box / "renamed.png")
    archive.run(group="file", options=Options(date_order="dmy"))
    assert archive.files() == before


def test_corrections_and_the_case_go_with_their_ink_and_undoing_gives_back_every_byte(archive):
    archive.erase("box", 280, 320)
    archive.change("box", kind="case", patient="P-7")
    archive.change("box", kind="add-event", event="epidural", at_s=500)
    archive.change("box", kind="verdict", verdict="accepted")
    before = archive.files()
    stored = json.dumps(split_recording(archive.out, "box", 300).model_dump())
    assert (archive.corrected("box"), archive.corrected("box-2")) == ([280, 300], [0, 20])
    one, two = map(archive.record, archive.names())
    assert (one["case"]["patient"], one["case"]["events"], two["case"]["patient"]) == ("P-7", [], None)
    assert [(event["kind"], event["time_s"]) for event in two["case"]["events"]] == [("epidural", 200)]
    assert [each["review"]["withheld"] or each["review"]["verdict"] for each in (one, two)] == [None, None]
    archive.run()
    restore(archive.out, Regrouped.model_validate(json.loads(stored)))
    assert archive.files() == before
    assert [(outcome.name, outcome.status, outcome.unchanged) for outcome in archive.run()] == [
        ("box", "ok", True)
    ]


def test_a_part_without_print_keeps_the_speed_and_the_clock_of_the_whole(archive):
    start = datetime.fromisoformat(archive.record("box")["start_time"])
    split_recording(archive.out, "box", 450)
    split_recording(archive.out, "box", 240)
    middle = archive.record("box-3")
    assert (middle["stamps"], middle["duration_s"], middle["timeline"][0]["speed_cm_min"]) == ([], 210, 1)
    assert datetime.fromisoformat(middle["start_time"]) == start + timedelta(seconds=240)
    with pytest.raises(InputError, match="lies between them"):
        merge_recordings(archive.out, ["box", "box-2"])


def test_the_halves_merge_into_the_whole_and_later_corrections_survive_an_undo(archive):
    whole = archive.series("box")
    split = split_recording(archive.out, "box", 300)
    archive.erase("box-2", 100, 130)
    merged = merge_recordings(archive.out, ["box", "box-2"])
    whole[400:430] = np.nan
    np.testing.assert_array_equal(archive.series("box"), whole)
    assert not (archive.out / "box-2").exists()
    restore(archive.out, merged)
    restore(archive.out, split)
    assert (archive.names(), archive.corrected("box")) == (["box"], [400, 430])


def test_merged_files_are_what_their_folder_would_have_been(archive):
    whole = archive.series("box")
    shutil.rmtree(archive.out / "box")
    archive.run(group="file")
    archive.erase("1", 30, 60)
    archive.change("0", kind="case", patient="A")
    archive.change("2", kind="case", patient="B")
    with pytest.raises(InputError, match=r"different patients \(A and B\)"):
        merge_recordings(archive.out, ["0", "1", "2"])
    archive.change("2", kind="case", patient="")
    merged = merge_recordings(archive.out, ["2", "0", "1"])
    assert [(outcome.name, outcome.unchanged) for outcome in archive.run()] == [("2", True)]
    start_s, end_s = archive.corrected("2")
    assert abs(start_s - (archive.record("2")["pages"][2]["strips"][0]["placement"]["start_s"] + 30)) <= 1
    whole[start_s:end_s] = np.nan
    np.testing.assert_array_equal(archive.series("2"), whole)
    assert archive.record("2")["case"]["patient"] == "A"
    restore(archive.out, merged)
    assert ([outcome.name for outcome in archive.run()], archive.corrected("1")) == (
        ["0", "1", "2"],
        [30, 60],
    )


def test_a_split_between_pages_shares_none_and_one_at_the_end_is_refused(archive):
    before = archive.files()
    for at_s in 0, 10**6:
        with pytest.raises(InputError, match="nothing to split off"):
            split_recording(archive.out, "box", at_s)
    assert archive.files() == before
    split_recording(
        archive.out, "box", archive.record("box")["pages"][1]["strips"][0]["placement"]["start_s"]
    )
    assert [[page["label"] for page in archive.record(name)["pages"]] for name in archive.names()] == [
        ["0.png"],
        ["1.png", "2.png"],
    ]


def test_a_replaced_page_under_a_cut_puts_both_parts_under_review(archive):
    split_recording(archive.out, "box", 300)
    with (archive.box / "0.png").open("ab") as file:
        file.write(b"\0")
    assert [outcome.status for outcome in archive.run()] == ["review", "review"]
    assert archive.record("box")["doubts"][0]["code"] == "split-lost"


def test_a_manifest_gives_the_case_by_the_clock_and_a_person_overrules_it(archive):
    manifest = archive.box.with_name("list.csv")
    manifest.write_text(
        "file;Patient ID;Time of birth;Epidural;Oxytocin;Second stage;Note\n"
        "0.png;0071;08:40;23.04.1997 07:31;yes;;\n1.png;;;;;21:32;Müller\n",
        encoding="utf-8",
    )
    archive.run(manifest=manifest)
    record = archive.record("box")
    case, late_s = record["case"], (datetime.fromisoformat(record["start_time"]) - START).total_seconds()
    assert (case["patient"], case["birth_time"]) == ("0071", "1997-04-23T08:40:00")
    times = {event["kind"]: event["time_s"] for event in case["events"]}
    assert list(times) == ["epidural", "note", "second-stage"]
    assert times["epidural"] == -1800 - late_s
    assert abs(times["second-stage"] - (after_the_pause_s(archive) + 600)) < 65
    archive.change("box", kind="case", birth_time="1997-04-23T22:10")
    archive.change("box", kind="add-event", event="second-stage", at_s=60)
    archive.run()
    record = archive.record("box")
    assert (record["case"]["patient"], record["case"]["birth_time"]) == ("0071", "1997-04-23T22:10:00")
    assert [event["time_s"] for event in record["case"]["events"]][1:] == [0, 60]
    assert record["review"]["corrections"] == 0


def test_strips_of_one_page_can_go_to_different_recordings(first, tmp_path):
    sheets = [np.array(Image.open(first.box / f"{number}.png")) for number in (0, 1)]
    width = min(sheet.shape[1] for sheet in sheets)
    archive = Archive(tmp_path)
    archive.box.mkdir()
    Image.fromarray(np.vstack([sheet[:, :width] for sheet in sheets])).save(archive.box / "page.png")
    archive.run()
    second_s = archive.record("page")["pages"][0]["strips"][1]["placement"]["start_s"]
    archive.erase("page", second_s + 60, second_s + 90)
    whole = archive.series("page")
    split_recording(archive.out, "page", second_s)
    assert [len(archive.record(name)["pages"][0]["strips"]) for name in archive.names()] == [1, 1]
    assert (archive.corrected("page"), archive.corrected("page-2")) == ([], pytest.approx([60, 90], abs=1))
    assert all(outcome.unchanged for outcome in archive.run())
    merge_recordings(archive.out, archive.names())
    assert apart_bpm(archive.series("page"), whole) == 0
