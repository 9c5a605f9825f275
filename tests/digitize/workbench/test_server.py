import io
import json
import re
import socket
from urllib.parse import quote, urlsplit

import numpy as np
import psutil
import pytest
from PIL import Image

from analysis import load_weights
from analysis.common.errors import UsageError
from digitize.archive.stored.recording import rewrite_recording
from digitize.workbench.overview.catalogue import Catalogue
from digitize.workbench.review.desk import Desk
from digitize.workbench.review.queue import list_queue
from digitize.workbench.server import serve
from digitize.workbench.web import UnknownError


def test_the_first_line_is_an_address_on_this_computer_alone(server):
    assert re.fullmatch(r"http://127\.0\.0\.1:\d+/[\w-]{32}/", server.address)
    status, _, headers = server.request("")
    assert (status, headers["Cache-Control"]) == (200, "no-store")
    assert "default-src 'self'" in headers["Content-Security-Policy"]
    listening = [c for c in psutil.Process(server.process.pid).net_connections() if c.status == "LISTEN"]
    assert [connection.laddr.ip for connection in listening] == ["127.0.0.1"]


@pytest.mark.parametrize("path", ["/", "/api/queue", "/review/main.js", f"/{'x' * 32}/api/queue", "/%C3%A9/"])
def test_nothing_is_served_without_the_token(server, path):
    assert server.request(path)[0] == 403


def test_another_host_or_origin_is_refused(server):
    own = urlsplit(server.address).netloc
    assert server.request("api/queue", Origin=f"http://{own}")[0] == 200
    assert server.request("api/queue", Host="other.example")[0] == 403
    for origin in "http://other.example", "null", "http://127.0.0.1:1":
        assert server.request("api/recording?name=plain", {"revision": ""}, Origin=origin)[0] == 403


@pytest.mark.parametrize(
    "name", ["", ".", "..", ".ctg", "../out/plain", "plain/", "plain/readings", "\0", "x" * 300]
)
def test_only_a_recordings_own_name_opens_it(server, name):
    assert server.request(f"api/recording?name={quote(name)}")[0] == 404
    assert server.request(f"api/thumbnail?name={quote(name)}")[0] == 404


@pytest.mark.parametrize(
    "path", ["../server.py", "%2e%2e/server.py", "summary.csv", "docs", "api/page?name=plain&page=1"]
)
def test_nothing_else_is_served(server, path):
    assert server.request(path)[0] == 404


def test_a_link_out_of_the_folder_is_not_followed(first_archive, tmp_path):
    (tmp_path / "plain").symlink_to(first_archive.out / "plain")
    with pytest.raises(UnknownError):
        Desk(tmp_path).open("plain")


@pytest.mark.parametrize(
    ("proposal", "message"),
    [
        ({"kind": "swap", "start_s": 9, "end_s": 3}, "9 must be less than 3"),
        ({"kind": "erase", "start_s": 0, "end_s": 9000, "channels": ["fhr_bpm"]}, "beyond the end"),
        ({"kind": "dip", "action": "set", "start_s": 0, "end_s": float("nan")}, "finite"),
        ({"kind": "undo"}, "nothing to undo"),
    ],
)
def test_a_wrong_request_is_explained_and_changes_nothing(server, first_archive, proposal, message):
    body = {"revision": first_archive.open("plain").revision, "reviewer": "Ann", "proposal": proposal}
    status, answer, _ = server.request("api/recording?name=plain", body)
    assert (status, message in json.loads(answer)["error"]) == (422, True)
    assert not (first_archive.out / "plain/corrections.json").exists()


def test_a_tile_shows_the_ink_where_the_series_says(server):
    view = json.loads(server.request("api/recording?name=plain")[1])
    content = server.request("api/strip-tile?name=plain&page=0&strip=0&px_per_mm=8&column=0")[1]
    tile, seconds = np.array(Image.open(io.BytesIO(content)).convert("L")), np.arange(20, 280)
    rows = (view["margin_mm"] + (210 - np.array(view["series"]["fhr_bpm"], float)[seconds]) / 2) * 8
    assert np.percentile(tile[rows.astype(int), seconds * 8 // 3], 90) < 90


def test_the_queue_has_the_doubtful_first_whatever_became_of_the_summary(archive):
    summary = archive.out / "summary.csv"
    queue = list_queue(Catalogue(archive.out).rows())
    assert [row["name"] for row in queue] == ["cut", "bare", "mute", "plain"]
    header, *rows = summary.read_text().splitlines()
    for text in header, "\n".join([header, *rows]).replace(",", ";"):
        summary.write_text(text)
        assert list_queue(Catalogue(archive.out).rows()) == queue
    rewrite_recording(archive.out / "cut")
    archive.change("cut", kind="verdict", verdict="accepted")
    assert [row["name"] for row in list_queue(Catalogue(archive.out).rows())] == [
        "bare",
        "mute",
        "cut",
        "plain",
    ]


def test_a_wrong_folder_or_a_busy_port_is_explained(first_archive, tmp_path):
    rest = {"reviewer": "", "weights": load_weights(), "on_ready": pytest.fail}
    with pytest.raises(UsageError, match="no recordings here"):
        serve(tmp_path, port=0, **rest)
    with socket.create_server(("127.0.0.1", 0)) as busy, pytest.raises(UsageError, match="another --port"):
        serve(first_archive.out, port=busy.getsockname()[1], **rest)
