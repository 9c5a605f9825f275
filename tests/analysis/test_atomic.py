"""Tables are replaced all or none, and the error names the one to close."""

import errno
import itertools
import os
from pathlib import Path

import pytest

from analysis import analyze_paths
from analysis.common import atomic
from analysis.common.errors import CtgError

OLD = {"a.csv": "old", "b.csv": "old", "gone.toml": "old", "theirs.txt": "old"}
NEW = {"a.csv": "new", "b.csv": "new", "c.csv": "new", "theirs.txt": "old"}


@pytest.fixture
def refuse(monkeypatch):
    """Renaming fails as it does on Windows, whenever the given function says so."""
    monkeypatch.setattr(atomic, "PAUSES_S", (0,))
    rename = os.replace

    def install(refused):
        def replace(source, target):
            if refused(Path(source), Path(target)):
                raise PermissionError(errno.EACCES, "used by another process")
            rename(source, target)

        monkeypatch.setattr(os, "replace", replace)

    return install


def texts(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def renew(folder):
    folder.mkdir()
    for name, text in OLD.items():
        (folder / name).write_text(text)
    with atomic.replacing_together(folder, obsolete=["gone.toml"]) as new:
        for name in "a.csv", "b.csv", "c.csv":
            (new / name).write_text("new")


@pytest.mark.parametrize("step", range(6))
def test_whichever_rename_fails_old_and_new_are_never_mixed(tmp_path, refuse, step):
    def failing(times):
        calls = itertools.count()
        refuse(lambda *_: step <= next(calls) < step + times)

    failing(1)
    renew(tmp_path / "a moment")
    assert texts(tmp_path / "a moment") == NEW
    failing(2)
    with pytest.raises(CtgError, match=r"open.\w+\.\w+: cannot be written"):
        renew(tmp_path / "open")
    assert texts(tmp_path / "open") == OLD
    assert len(list((tmp_path / "open").iterdir())) == len(OLD)
    failing(1000)
    with pytest.raises(CtgError):
        renew(tmp_path / "offline")
    left = texts(tmp_path / "offline").items()
    assert left <= OLD.items() or left <= NEW.items()


@pytest.mark.parametrize("opened", ["before", "meanwhile"])
def test_an_analysis_leaves_every_table_as_it_was_while_one_is_open(tmp_path, refuse, opened):
    out, files = tmp_path / "out", [tmp_path / "one.csv", tmp_path / "two.csv"]
    for file in files:
        file.write_text(
            "time_s,fhr_bpm\n" + "".join(f"{second},{140 + second % 5}\n" for second in range(700))
        )
    analyze_paths(files[:1], out, coupling=False)
    before, analysed = texts(out), []
    refuse(lambda *paths: out / "dips.csv" in paths and (opened == "before" or analysed))
    with pytest.raises(CtgError, match=r"dips\.csv: cannot be written .* close the file"):
        analyze_paths(files, out, coupling=False, progress=lambda *_: analysed.append(1))
    assert texts(out) == before
    assert bool(analysed) == (opened == "meanwhile")
