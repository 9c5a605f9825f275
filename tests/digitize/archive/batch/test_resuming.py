"""A second run skips what is finished, redoes what changed and completes what was cut short."""

import itertools
import os
import shutil
import signal

import pytest

import digitize.reader.reading
import digitize.reader.recording
from digitize.archive.batch import run
from digitize.reader.common.options import Options
from stencils import load_paper


def test_only_what_changed_is_read_again(archive, monkeypatch, visible):
    archive.add("a.png", 100)
    changing = archive.add("b.png", 110)
    archive.run()
    before = visible(archive.out)
    os.utime(changing, (0, 0))
    assert all(outcome.unchanged for outcome in archive.run().values())
    assert (archive.read, visible(archive.out)) == ([], before)

    os.utime(archive.add("b.png", 150), (0, 0))
    archive.run()
    assert (archive.read, archive.levels("b")) == (["b.png"], [150])

    archive.run(options=Options(speed_cm_min=3))
    assert (archive.read, archive.record("a")["options"]["speed_cm_min"]) == ([], 3)
    archive.run(options=Options(paper=load_paper("30-240")))
    assert archive.read == ["a.png", "b.png"]
    monkeypatch.setattr(run, "program_digest", lambda: "a later version")
    archive.run(options=Options(speed_cm_min=3))
    assert archive.read == ["a.png", "b.png"]
    assert len(list(archive.out.glob(".ctg/pages/*/*.npz"))) == 2


@pytest.mark.parametrize(
    "lost", ["a/series.csv", "a/record.json", "a/overlay-001.jpg", "summary.csv", "a", ".ctg"]
)
def test_what_was_deleted_comes_back(archive, lost, visible):
    archive.add("a.png")
    archive.run()
    before = visible(archive.out)
    (shutil.rmtree if (archive.out / lost).is_dir() else os.unlink)(archive.out / lost)
    archive.run()
    assert visible(archive.out) == before


@pytest.mark.parametrize("damaged", ["a/record.json", "a/readings/page-001.npz"])
def test_what_was_damaged_comes_back(archive, damaged, visible):
    archive.add("a.png")
    archive.run()
    before = visible(archive.out)
    (archive.out / damaged).write_bytes(before[damaged][:100])
    archive.run()
    assert visible(archive.out) == before


@pytest.mark.parametrize(
    ("module", "name"),
    [(digitize.reader.reading, "read_page"), (digitize.reader.recording, "join_recording")],
)
def test_a_fault_of_the_program_is_one_line_and_is_tried_again(archive, monkeypatch, module, name):
    def faulty(*_, **__):
        raise IndexError("index 7\nis out of bounds")

    archive.add("a.png")
    with monkeypatch.context() as patch:
        patch.setattr(module, name, faulty)
        assert archive.run()["a"].status == "failed"
    assert archive.lines == [
        "a.png: the program met a fault of its own (IndexError: index 7 is out of bounds); please report it"
    ]
    assert archive.run()["a"].status == "ok"


def test_a_file_that_changes_during_the_run_is_not_taken_for_its_old_self(archive, monkeypatch):
    archive.add("a.png", 100)
    monkeypatch.setattr(
        archive, "progress", lambda done, _: done == 1 and os.utime(archive.add("b.png", 150), (0, 0))
    )
    archive.add("b.png", 110)
    assert archive.run()["b"].status == "failed"
    assert "changed during the run" in archive.lines[0]


def test_recordings_appear_while_a_long_batch_runs(archive, monkeypatch):
    monkeypatch.setattr(run, "_FILES_PER_WORKER_AND_ROUND", 2)
    seen = []
    monkeypatch.setattr(
        archive, "progress", lambda *_: seen.append(len(list(archive.out.glob("*/series.csv"))))
    )
    for number in range(5):
        archive.add(f"{number}.png", 100 + number)
    assert len(archive.run()) == 5
    assert seen == [0, 0, 0, 2, 2, 4]


def test_others_files_survive_without_hard_links_and_a_withdrawal(archive, monkeypatch, visible):
    def refuse(*_):
        raise PermissionError

    monkeypatch.setattr(os, "link", refuse)
    archive.add("a.png", 100)
    archive.add("b.png", 120)
    archive.run()
    (archive.out / "a/notes").mkdir()
    theirs = {"corrections.json": b"{}", "notes/x.txt": b"seen"}
    for name, content in theirs.items():
        (archive.out / "a" / name).write_bytes(content)
    archive.add("a.png", 150)
    archive.run()
    archive.run(group="folder")
    assert visible(archive.out / "a") == theirs
    assert list(archive.run(group="file")) == ["a", "b"]
    assert visible(archive.out / "a").items() > theirs.items()


def run_and_die_at(archive, step):
    """Kill -9 a run just before its `step`th change to the disk. False if it ended before that."""
    if pid := os.fork():
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        assert status in (0, -signal.SIGKILL)
        return status != 0
    steps = itertools.count()

    def deadly(call):
        def counted(*arguments, **options):
            if next(steps) == step:
                os.kill(os.getpid(), signal.SIGKILL)
            return call(*arguments, **options)

        return counted

    try:
        for name in "rename", "replace", "link", "fsync", "unlink", "rmdir":
            setattr(os, name, deadly(getattr(os, name)))
        archive.run()
        os._exit(0)
    finally:
        os._exit(1)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_kill_9_at_every_step_loses_nothing(archive, tmp_path, visible):
    archive.add("a.png", 100)
    archive.run()
    (archive.out / "a/corrections.json").write_text("{}")
    old = visible(archive.out / "a")
    start = shutil.copytree(archive.out, tmp_path / "start")
    archive.add("a.png", 150)
    archive.run()
    new, complete = visible(archive.out / "a"), visible(archive.out)
    states = set()
    for step in itertools.count():
        shutil.rmtree(archive.out)
        shutil.copytree(start, archive.out)
        if not run_and_die_at(archive, step):
            break
        states.add([old, {}, new].index(visible(archive.out / "a")))
        archive.run()
        assert visible(archive.out) == complete
        assert not list(archive.out.glob(".*.part*"))
    assert states == {0, 1, 2}
