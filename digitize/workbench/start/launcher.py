"""A file that starts the workbench by double click."""

import re
import shlex
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from analysis.common.atomic import replacing
from digitize.workbench.web import STATIC

_NAME = "CTG workbench"


def write_launcher(roots: Sequence[Path] = (), platform: str = sys.platform) -> Path:
    """On the desktop, or else in the home folder. Its window stays open while the workbench runs."""
    call = [sys.executable, "-m", "digitize", "open"]
    call += [part for root in roots for part in ("--root", str(root.resolve()))]
    if platform == "win32":
        quoted = " ".join(f'"{part}"' for part in call).replace("%", "%%")
        suffix, text = ".cmd", f"@echo off\r\nchcp 65001 >nul\r\ntitle {_NAME}\r\n{quoted}\r\n"
    elif platform == "darwin":
        suffix, text = ".command", f"#!/bin/sh\nexec {shlex.join(call)}\n"
    else:
        entry = {"Type": "Application", "Name": _NAME, "Exec": " ".join(map(_for_desktop_entry, call))}
        entry |= {"Icon": str(STATIC / "common/icon.svg"), "Terminal": "true"}
        suffix, text = ".desktop", "[Desktop Entry]\n" + "".join(f"{k}={v}\n" for k, v in entry.items())
    path = _desktop() / f"{_NAME}{suffix}"
    with replacing(path) as draft:
        draft.write_bytes(text.encode(errors="surrogateescape"))
        draft.chmod(0o755)
    return path


def _for_desktop_entry(argument: str) -> str:
    """The specification escapes twice: within the quotes, and again as a string value."""
    quoted = re.sub(r'(["`$\\])', r"\\\1", argument).replace("%", "%%")
    return '"' + quoted.replace("\\", "\\\\") + '"'


def _desktop() -> Path:
    home = Path.home()
    places = [home / "Desktop", home / "OneDrive/Desktop"]
    with suppress(OSError, ValueError):  # On Linux it is named in the user's language.
        settings = (home / ".config/user-dirs.dirs").read_text("utf-8")
        places[:0] = [home / name for name in re.findall(r'^XDG_DESKTOP_DIR="\$HOME/(.*)"', settings, re.M)]
    return next((place for place in places if place.is_dir()), home)
