"""A renamed or moved scan finds its recording, its options and its corrections."""

import shutil

import pytest

from digitize.reader.common.options import Options

pytestmark = pytest.mark.usefixtures("short_pages")
FAST = Options(speed_cm_min=3)


def state(archive):
    return {name: (archive.levels(name), archive.erased(name)) for name in archive.results()}


@pytest.fixture
def two(archive):
    paths = archive.add("a.png", 100), archive.add("b.png", 150)
    archive.run(options=FAST)
    archive.correct("a", 10)
    archive.correct("b", 40)
    return paths


@pytest.mark.parametrize(
    ("renames", "expected"),
    [
        ("a:c", {"c": ([100], 10), "b": ([150], 40)}),
        ("a:sub/a", {"a": ([100], 10), "b": ([150], 40)}),
        ("a:x b:a x:b", {"b": ([100], 10), "a": ([150], 40)}),
        ("b:c a:b", {"b": ([100], 10), "c": ([150], 40)}),
        ("a:b", {"b": ([100], 10)}),
    ],
)
def test_a_recording_follows_its_scan(archive, two, renames, expected):
    (archive.scans / "sub").mkdir()
    for old, new in (pair.split(":") for pair in renames.split()):
        (archive.scans / f"{old}.png").replace(archive.scans / f"{new}.png")
    archive.run()
    assert (state(archive), archive.read) == (expected, [])
    assert len(list(archive.out.glob("*/corrections.json"))) == 2
    assert all(outcome.unchanged for outcome in archive.run().values())


def test_a_new_scan_under_the_old_name_inherits_no_correction(archive, two):
    two[0].rename(two[0].with_name("z.png"))
    archive.add("a.png", 120)
    archive.run()
    assert state(archive) == {"a": ([120], None), "b": ([150], 40), "z": ([100], 10)}
    assert "z: it was called a, and keeps its corrections" in archive.lines


def test_a_copy_is_a_recording_of_its_own(archive, two):
    archive.run(shutil.copy(two[0], archive.scans / "copy.png"))
    assert state(archive) == {"a": ([100], 10), "b": ([150], 40), "copy": ([100], None)}


def test_a_scan_that_was_held_under_its_new_name_is_found_by_the_next_run(archive, two):
    content = two[0].read_bytes()
    two[0].rename(archive.scans / "c.png").write_bytes(b"")
    assert archive.run()["c"].status == "failed"
    (archive.scans / "c.png").write_bytes(content)
    archive.run()
    assert state(archive) == {"c": ([100], 10), "b": ([150], 40)}


def test_renamed_folders_with_the_same_cover_sheet_are_told_apart(archive):
    for folder, bpm in ("a", 100), ("b", 150):
        archive.add(f"{folder}/0.png", 0)
        archive.add(f"{folder}/1.png", bpm)
    archive.run(options=FAST, group="folder")
    archive.correct("a", 10)
    archive.correct("b", 40)
    (archive.scans / "a").rename(archive.scans / "z")
    (archive.scans / "b").rename(archive.scans / "y")
    moved = archive.scans.rename(archive.scans.with_name("moved"))
    archive.run(moved)
    assert (state(archive), archive.read) == ({"z": ([100], 10), "y": ([150], 40)}, [])


@pytest.mark.parametrize("tape", [None, "T"])
def test_a_renamed_page_stays_in_the_recording_of_its_manifest_or_tape(archive, tmp_path, tape):
    archive.add("1.png", 100, tape, 1)
    second = archive.add("2.png", 150, tape, 2)
    (tmp_path / "list.csv").write_text("file,recording,order\n1.png,T,1\n2.png,T,2\n")
    archive.run(manifest=None if tape else tmp_path / "list.csv")
    start_s = 710 if tape else 100
    archive.correct("T", start_s)
    second.rename(second.with_name("0.png"))
    for _ in range(2):
        archive.run()
        assert (state(archive), archive.troubles) == ({"T": ([100, 150], start_s)}, ())
