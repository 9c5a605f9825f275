"""An option that is left out is as before, and one that changes is announced."""

import dataclasses
import shutil

import pytest

from analysis.common.errors import UsageError
from digitize.archive.earlier.call import Call, call_from_plain, call_to_plain
from digitize.reader.common.options import Options
from stencils import load_paper, load_stencil

pytestmark = pytest.mark.usefixtures("short_pages")
OPTIONS = Options(speed_cm_min=3, paper=load_paper("30-240"), stencil=load_stencil("dusseldorf"))
MANIFEST = "file,recording,order,speed,start\n2.png,X,1,2,1974-03-25 14:30\n1.png,X,2,,\n"


@pytest.fixture(params=["remembered", "inferred"])
def settle(request, archive):
    """Correct a recording. The first release left only its record to tell how it was made."""

    def correct(name):
        archive.correct(name)
        if request.param == "inferred":
            (archive.out / name / "made-with.json").unlink()
        return archive.results()

    return correct


@pytest.fixture
def box(archive):
    return archive.add("box/1.png", 100), archive.add("box/2.png", 150)


@pytest.fixture
def manifest(tmp_path):
    (tmp_path / "list.csv").write_text(MANIFEST)
    return tmp_path / "list.csv"


def speed(archive, name):
    return archive.record(name)["options"]["speed_cm_min"]


def test_every_option_is_as_before(archive, box, settle):
    archive.run(options=OPTIONS, group="folder")
    before = settle("box")
    assert list(archive.run()) == ["box"]
    assert (archive.read, archive.results()) == ([], before)
    assert archive.lines == [
        "box/1.png and 1 more: --speed 3 --paper 30-240 --stencil dusseldorf --group folder, as before"
    ]
    assert archive.run()["box"].unchanged


def test_every_field_of_the_options_is_stored():
    assert call_from_plain(call_to_plain(Call(OPTIONS, "folder"))) == Call(OPTIONS, "folder")
    given = {field.name for field in dataclasses.fields(Options) if getattr(OPTIONS, field.name)}
    assert call_to_plain(Call(OPTIONS)).keys() == given


def test_a_changed_option_is_announced_and_the_others_stay(archive, box):
    archive.run(options=OPTIONS, group="folder")
    archive.run(options=Options(speed_cm_min=2))
    assert "box/1.png and 1 more: --speed changes from 3 to 2" in archive.lines
    archive.run()
    assert archive.record("box")["options"].items() >= {"speed_cm_min": 2, "paper": "30-240"}.items()


def test_an_option_is_forgotten_on_purpose(archive, box):
    archive.run(options=OPTIONS, group="folder")
    archive.run(forget=["speed"])
    assert "box/1.png and 1 more: --speed changes from 3 to none" in archive.lines
    archive.run()
    assert (speed(archive, "box"), archive.record("box")["options"]["paper"]) == (None, "30-240")
    assert list(archive.run(forget=["options"])) == ["1", "2"]
    assert not any(archive.record("1")["options"].values())
    with pytest.raises(UsageError, match="--forget takes speed, paper"):
        archive.run(forget=["colour"])
    with pytest.raises(UsageError, match="both given and forgotten"):
        archive.run(options=OPTIONS, forget=["speed"])


def test_each_recording_has_its_own_options_and_a_new_scan_those_of_its_input(archive):
    for folder, speed_cm_min in ("slow", 1), ("fast", 3):
        archive.run(
            archive.add(f"{folder}/{folder}.png", 100 + speed_cm_min).parent,
            options=Options(speed_cm_min=speed_cm_min),
        )
    archive.add("fast/new.png", 120)
    archive.add("other/unknown.png", 130)
    speeds = {name: speed(archive, name) for name in archive.run()}
    assert speeds == {"slow": 1, "fast": 3, "new": 3, "unknown": None}
    assert "fast/fast.png and 1 more: --speed 3, as before" in archive.lines


def test_a_new_scan_gets_no_option_that_the_others_disagree_on(archive, box):
    archive.run(options=OPTIONS)
    archive.run(box[0], options=Options(speed_cm_min=1))
    archive.run(options=Options(paper=load_paper("50-210")))
    archive.add("box/3.png", 120)
    assert [speed(archive, name) for name in archive.run()] == [1, 3, None]
    assert archive.record("3")["options"]["paper"] == "50-210"


def test_a_new_page_joins_its_folder_and_a_run_on_one_page_keeps_the_others(archive, box, settle):
    archive.run(options=OPTIONS, group="folder")
    before = settle("box")
    archive.run(box[1])
    assert archive.results() == before
    archive.run(archive.add("box/3.png", 120).parent)
    assert (archive.levels("box"), archive.read) == ([100, 150, 120], ["3.png"])
    archive.run(archive.add("box/4.png", 130))
    assert archive.levels("box") == [100, 150, 120, 130]


def test_a_tape_keeps_the_blank_page_that_its_folder_gave_it(archive, settle):
    archive.add("film/1.png", 100, "T", 1)
    archive.add("film/2.png", 0)
    archive.run(group="folder")
    before = settle("T")
    assert (list(archive.run()), archive.results()) == (["T"], before)


@pytest.mark.parametrize("fate", ["there", "gone", "damaged"])
def test_a_manifest_is_as_before(archive, box, manifest, settle, fate):
    archive.run(manifest=manifest)
    before = settle("X")
    if fate == "gone":
        manifest.unlink()
    elif fate == "damaged":
        manifest.write_text("file,speed\n1.png,20")
    assert list(archive.run()) == ["X"]
    assert (archive.read, archive.results()) == ([], before)
    assert any("its rows are taken as they were" in line for line in archive.lines) == (fate != "there")
    assert bool(archive.troubles) == (fate == "damaged")


def test_a_manifest_is_read_anew_and_can_be_forgotten(archive, box, manifest):
    archive.run(manifest=manifest)
    archive.correct("X")
    manifest.write_text(MANIFEST.replace("X", "Y"))
    assert (list(archive.run()), archive.erased("Y")) == (["Y"], 10)
    assert "box/1.png and 1 more: the manifest's row has changed" in archive.lines
    assert list(archive.run(forget=["manifest"])) == ["1", "2"]
    assert list(archive.run()) == ["1", "2"]


def test_a_lacking_file_is_still_a_doubt_when_the_manifest_has_gone(archive, box, manifest):
    manifest.write_text(MANIFEST + "3.png,X,3,,\n")
    reasons = archive.run(manifest=manifest)["X"].reasons
    manifest.unlink()
    assert archive.run()["X"].reasons == reasons
    assert any("3.png" in reason for reason in reasons)


def test_a_second_manifest_leaves_the_recordings_of_the_first(archive, box, manifest, tmp_path):
    archive.run(manifest=manifest)
    archive.add("box/3.png", 120)
    (tmp_path / "more.csv").write_text("file,recording\n3.png,Z\n")
    outcomes = archive.run(manifest=tmp_path / "more.csv")
    assert {name: outcome.unchanged for name, outcome in outcomes.items()} == {"X": True, "Z": False}


@pytest.mark.parametrize("lost", [".ctg", "box/record.json"])
def test_the_options_outlast_a_lost_file(archive, box, lost):
    archive.run(options=OPTIONS, group="folder")
    archive.correct("box")
    before = archive.results()
    shutil.rmtree(archive.out / lost) if lost == ".ctg" else (archive.out / lost).unlink()
    archive.run()
    assert (archive.results(), speed(archive, "box")) == (before, 3)
