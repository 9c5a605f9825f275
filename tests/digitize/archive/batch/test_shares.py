"""Windows and file shares, mimicked."""

import errno
import io
import mimetypes
import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from starlette.responses import FileResponse

from analysis import load_weights
from analysis.common.errors import CtgError
from digitize.archive.stored import locks, store
from digitize.cli.app import main
from digitize.workbench.app import build_app

pytestmark = pytest.mark.usefixtures("short_pages")


def test_a_console_in_cp1252_shows_what_it_can_of_a_name(archive, monkeypatch):
    archive.page_s = 690
    archive.add("Łódź 產房 Müller.png")
    archive.add("Ωμέγα.png").write_bytes(b"")
    consoles = {name: io.TextIOWrapper(io.BytesIO(), "cp1252") for name in ("stdout", "stderr")}
    for name, console in consoles.items():
        monkeypatch.setattr(sys, name, console)
    monkeypatch.setattr(os, "environ", os.environ.copy())
    archive.out = archive.out.with_name("výstup č")
    monkeypatch.setattr(sys, "argv", ["ctg", "run", str(archive.scans), "-o", str(archive.out), "-j1"])
    with pytest.raises(SystemExit, match="1"):
        main()
    for console in consoles.values():
        console.seek(0)
    assert consoles["stdout"].read().count("Müller") == 2  # In the table of each stage.
    assert "?????.png: the file is empty" in consoles["stderr"].read()
    assert "Łódź 產房 Müller" in (archive.out / "recordings.csv").read_text(encoding="utf-8")


@pytest.fixture
def no_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)


def test_a_share_without_locks_is_digitized_and_reviewed_and_still_takes_turns(archive, no_locks):
    archive.add("a.png")
    archive.run()
    archive.correct("a")
    waiting, order = threading.Event(), []

    def second():
        with store.running(archive.out, waiting.set):
            order.append("second")

    with store.running(archive.out):
        (thread := threading.Thread(target=second)).start()
        assert waiting.wait(60)
        order.append("first")
    thread.join()
    assert (order, archive.erased("a"), list(archive.out.glob(".ctg/*.held"))) == (
        ["first", "second"],
        10,
        [],
    )


def test_the_marker_of_a_dead_run_is_taken_over_and_another_computers_is_named(
    archive, no_locks, monkeypatch
):
    archive.add("a.png")
    archive.run()
    die = "import filelock, os, sys; (lock := filelock.SoftFileLock(sys.argv[1])).acquire(); os._exit(0)"
    subprocess.run([sys.executable, "-c", die, archive.out / ".ctg/run.held"], check=True)
    assert (archive.out / ".ctg/run.held").exists()
    assert archive.run()["a"].unchanged
    (archive.out / ".ctg/change.held").write_text("4242\nanother-computer\n")
    monkeypatch.setattr(locks, "MARKER_PATIENCE_S", 0)
    with pytest.raises(CtgError, match=r"if no computer is working on it, delete .*change\.held"):
        archive.run()


@pytest.mark.parametrize(
    ("suffix", "right"),
    [(".js", "text/javascript"), (".css", "text/css"), (".html", "text/html"), (".svg", "image/svg+xml")],
)
def test_a_wrong_type_in_the_registry_does_not_reach_the_browser(suffix, right):
    mimetypes.add_type("text/plain", suffix)
    build_app(Path(), "", load_weights())
    assert FileResponse(f"file{suffix}").media_type == right
