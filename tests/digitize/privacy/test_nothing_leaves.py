"""Whole commands in watched processes, for a user whose home folder is empty."""

import os
import socket
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest
from PIL import Image

HERE = Path(__file__).parent
USERS_FOLDERS = ("HOME", "USERPROFILE", "LOCALAPPDATA", "APPDATA", "TMPDIR", "TEMP", "TMP")
CTG = """
import shlex, sys
from digitize.cli.app import main
for line in sys.argv[1:]:
    sys.argv = ["ctg", *shlex.split(line)]
    try:
        main()
    except SystemExit as end:
        assert not end.code, line
"""


@pytest.fixture
def watched(tmp_path):
    """Runs Python code, and returns what the watch logged, by kind."""
    home, log = tmp_path / "home", tmp_path / "log"
    home.mkdir()
    env = {name: value for name, value in os.environ.items() if not name.startswith(("ORT_", "XDG_", "MPL"))}
    env |= dict.fromkeys(USERS_FOLDERS, str(home))
    env |= {"WATCH_LOG": str(log), "PYTHONPATH": os.pathsep.join([str(HERE / "watch"), str(HERE.parents[2])])}

    def run(code, *arguments, **settings):
        subprocess.run([sys.executable, "-c", code, *arguments], cwd=tmp_path, env=env | settings, check=True)
        seen = defaultdict(set)
        for line in log.read_text().splitlines():
            kind, what = line.split("\t")
            seen[kind].add(what)
        return seen

    return run


def strays(seen, out):
    allowed = [out.resolve(), Path(os.devnull), Path(os.environ.get("NUMBA_CACHE_DIR", out)).resolve()]
    written = (Path(path) for path in seen["write"] if "__pycache__" not in path)
    return [path for path in written if not any(map(path.is_relative_to, allowed))]


def test_a_whole_run_opens_no_connection_and_writes_only_out_and_the_compile_cache(
    tmp_path, watched, draw_sheet
):
    (tmp_path / "scans").mkdir()
    for name, start_mm in ("a", 17), ("b", 23):
        Image.fromarray(draw_sheet(start_mm=start_mm).pixels).save(tmp_path / f"scans/{name}.pdf")
    exports = [f"export out/run -o out/{kind} --format {kind}" for kind in ("wfdb", "edf", "parquet")]
    figures = "import analysis.study.report.figures, digitize.validate.report.figures"
    seen = watched(CTG + figures, "run scans -o out/run --speed 2 --jobs 2", *exports)
    assert (tmp_path / "out/run/b/analysis.html").is_file()
    assert len(seen["inference"]) >= 2, "the workers were watched too"
    assert not seen["traffic"]
    assert not strays(seen, tmp_path / "out")
    assert not list((tmp_path / "home").iterdir()), "native code wrote here"


@pytest.mark.parametrize("package", ["digitize", "training"])
def test_a_script_has_telemetry_off_whatever_its_surroundings_say(watched, package):
    code = f"import {package}, os; assert os.environ['ORT_DISABLE_TELEMETRY'] == '1'"
    watched(code, ORT_DISABLE_TELEMETRY="0")


def test_the_watch_sees_a_connection_and_a_stray_file(tmp_path, watched):
    with socket.create_server(("127.0.0.1", 0)) as server:
        connect = f"socket.socket().connect({server.getsockname()})"
        seen = watched(f"import socket\nopen('stray', 'w')\ntry: {connect}\nexcept OSError: pass")
    assert seen["traffic"] == {"socket.connect"}
    assert strays(seen, tmp_path / "out") == [tmp_path.resolve() / "stray"]
