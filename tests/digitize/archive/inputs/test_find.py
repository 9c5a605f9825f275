import os
import stat
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from analysis.common.errors import UsageError
from analysis.common.ordering import natural_key
from digitize.archive.inputs import clutter
from digitize.archive.inputs.find import as_text, find_pictures


def make(folder, *names, content=b"x"):
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def labels(*inputs):
    return [file.label for file in find_pictures(inputs)]


def test_pictures_are_found_in_natural_order_and_rubbish_is_not(tmp_path):
    pictures = ["page 9.JPG", "Page 10.tiff", "scan.png", "scan (2).png", "box 2/é b.PDF", "box 10/a/x.heic"]
    make(tmp_path, *pictures, "Thumbs.db", "._page 9.JPG", ".DS_Store", "notes.txt", "README")
    make(tmp_path, "__MACOSX/a.jpg", "@eaDir/a.jpg", ".cache/a.jpg")
    assert labels(tmp_path) == pictures


def test_a_file_servers_copies_are_passed_over_but_folders_that_only_look_like_them_are_not(tmp_path):
    copies = ["~snapshot/nightly.0", "#snapshot", "@Recently-Snapshot", "@GMT-2024.03.01-07.00.00", ".zfs"]
    copies += ["@Recycle", "#Recycle", "$RECYCLE.BIN", "RECYCLER", "Network Recycle Bin 1", "trashbox"]
    copies += ["DfsrPrivate/ConflictAndDeleted", "@__thumb", "@SynologyDrive"]
    own = ["#12/a.pnm", "@home/a.jpg", "recycled paper/a.jpg", "snapshots/a.jpg", "~1974/a.jpg"]
    make(tmp_path, *own, *(f"box/{folder}/a.jpg" for folder in copies))
    assert labels(tmp_path) == own
    assert labels(tmp_path / "box/~snapshot") == ["nightly.0/a.jpg"]


def test_windows_protected_folders_are_passed_over_whatever_their_name(monkeypatch):
    def entry(attributes):
        return SimpleNamespace(name="x", stat=lambda **_: SimpleNamespace(st_file_attributes=attributes))

    monkeypatch.setattr(clutter, "sys", SimpleNamespace(platform="win32"))
    hidden, system = stat.FILE_ATTRIBUTE_HIDDEN, stat.FILE_ATTRIBUTE_SYSTEM
    passed_over = [clutter.is_clutter(entry(marks)) for marks in (hidden, system, hidden | system)]
    assert passed_over == [False, False, True]


def test_pictures_without_a_suffix_are_known_by_their_content(tmp_path):
    make(tmp_path, "0001", "case.002", content=b"II*\0")
    make(tmp_path, "case.003")
    assert labels(tmp_path) == ["0001", "case.002"]


def test_a_file_is_taken_once_and_links_do_not_loop(tmp_path):
    make(tmp_path, "box/a.jpg")
    (tmp_path / "box/again").symlink_to(tmp_path)
    (tmp_path / "alias").symlink_to(tmp_path / "box")
    assert labels(tmp_path, tmp_path / "box", tmp_path / "box/../box/a.jpg") == ["box/a.jpg"]


def test_a_missing_input_is_a_wrong_call(tmp_path):
    with pytest.raises(UsageError, match="nowhere: no such file"):
        labels(tmp_path / "nowhere")


def test_names_become_printable_text():
    assert as_text(os.fsdecode(b"M\xfcller")) == as_text("Mu\u0308ller") == "Müller"
    assert as_text("a\n\x1b[2Jb") == "a  [2Jb"


@settings(derandomize=True)
@given(st.text(), st.lists(st.integers(0, 10**9), unique=True))
def test_numbers_sort_by_value_after_any_text(text, numbers):
    names = [f"{text}_{number}" for number in numbers]
    assert sorted(names, key=natural_key) == [f"{text}_{number}" for number in sorted(numbers)]
