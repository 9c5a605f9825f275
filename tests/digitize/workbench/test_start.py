"""The guards of `ctg open`, its folders and its launcher."""

import json
import os
import re
import shlex
import subprocess
from pathlib import Path
from urllib.parse import quote

import pytest

from analysis import load_weights
from analysis.common.errors import UsageError
from digitize.workbench.app import build_app
from digitize.workbench.start.folders import Roots
from digitize.workbench.start.house import House
from digitize.workbench.start.launcher import write_launcher
from digitize.workbench.start.routes import add_start_routes


def routes(app, prefix=""):
    paths = app.openapi()["paths"]
    return [(prefix + path[1:], {} if method == "post" else None) for path in paths for method in paths[path]]


def test_every_route_is_guarded_and_no_folder_outside_the_root_is_shown(first_archive, home, start_server):
    root, outside = home / "root", home / "outside"
    for folder in root / "box", outside / "secret":
        folder.mkdir(parents=True)
    (root / "link").symlink_to(outside)
    server = start_server(first_archive.out, "--root", root, command="open")
    status, _, headers = server.request("")
    assert (status, headers["Location"]) == (307, "archives/0/archive.html")
    assert server.ask("archives/0/api/overview")["recordings"] == 4

    add_start_routes(house := House([root], "", load_weights(), 1), None, pytest.fail)
    every = [*routes(house.app), *routes(build_app(root, "", load_weights()), "archives/0/")]
    assert len(every) > 40
    for path, body in every:
        assert server.request(f"/{path}", body)[0] == 403
        assert server.request(path, body, Origin="http://other.example")[0] == 403
        assert server.request(path, body, Host="other.example")[0] == 403

    listing = server.ask(f"api/folder?key={quote(str(root))}")
    assert ([folder["name"] for folder in listing["folders"]], listing["above"]) == (["box"], [])
    for key in map(str, (home, outside, root / "link", root / "../outside", "box", "", "\0")):
        assert server.request(f"api/folder?key={quote(key)}")[0] == 404
        assert server.request("api/open", {"key": key})[0] == 404
        assert server.request("api/open", {"key": str(root), "results_key": key or "?"})[0] == 404
    assert "no pictures" in server.ask("api/open", {"key": str(root / "box")})["error"]
    assert sorted(path.name for path in root.iterdir()) == ["box", "link"]
    for path in (
        "download?what=../summary.csv",
        "download?what=export",
        "trial-picture?name=../../plain",
        "report",
    ):
        assert server.request(f"archives/0/api/{path}")[0] in (404, 422)


def test_results_never_go_into_a_folder_of_the_users(tmp_path):
    (tmp_path / "box").mkdir()
    roots = Roots([tmp_path])
    assert roots.results_for(tmp_path / "box") == tmp_path / "box digitized"
    (tmp_path / "box digitized").mkdir()
    (tmp_path / "box digitized/mine.txt").touch()
    assert roots.results_for(tmp_path / "box") == tmp_path / "box digitized 2"
    assert roots.results_for(tmp_path).parent == tmp_path


def test_a_folder_whose_name_is_no_utf8_can_be_entered(tmp_path):
    (folder := tmp_path / os.fsdecode(b"M\xfcller")).mkdir()
    roots = Roots([tmp_path])
    [shown] = json.loads(json.dumps(roots.listing(tmp_path)))["folders"]
    assert (shown["name"], roots.find(shown["key"])) == ("Müller", folder)


def test_a_missing_folder_is_a_wrong_call(tmp_path):
    with pytest.raises(UsageError, match="gone: no such folder"):
        House([tmp_path], "", load_weights(), 1).enter_given(tmp_path / "gone")


def test_the_launcher_starts_this_python_with_the_same_roots(home, monkeypatch):
    (home / "Desktop").mkdir()
    (python := home / "my $python").write_text('#!/bin/sh\nprintf "%s\\n" "$@"\n')
    python.chmod(0o755)
    monkeypatch.setattr("sys.executable", str(python))
    root = home / "100% scans"
    script = write_launcher([root], "darwin")
    ran = subprocess.run([script], capture_output=True, text=True, check=True).stdout.splitlines()
    assert (script.parent, ran) == (home / "Desktop", ["-m", "digitize", "open", "--root", str(root)])
    entry = dict(re.findall(r"(\w+)=(.*)", write_launcher([root], "linux").read_text()))
    assert shlex.split(entry["Exec"].replace("\\\\$", "$").replace("%%", "%")) == [str(python), *ran]
    assert Path(entry["Icon"]).is_file()
    assert '100%% scans"' in write_launcher([root], "win32").read_text()
