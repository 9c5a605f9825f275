import csv
import http.client
import json
import shutil
import subprocess
import sys
from contextlib import ExitStack, closing, contextmanager
from urllib.parse import urlsplit

import numpy as np
import pytest
from PIL import Image
from pydantic import TypeAdapter
from scipy.ndimage import gaussian_filter1d

from digitize.archive.batch.run import digitize_paths
from digitize.archive.stored.recording import load_source_page
from digitize.archive.stored.series import load_series
from digitize.reader.common.options import Options
from digitize.simulate import Signals
from digitize.simulate.capture import skew
from digitize.simulate.picture import cut
from digitize.workbench.review.desk import Desk
from digitize.workbench.review.proposals import Proposal, carry_out

TIME_S = np.arange(4 * 540) / 4
WIGGLE = 4 * gaussian_filter1d(np.random.default_rng(1).normal(size=len(TIME_S)), 6)
SIGNALS = Signals(
    143 + WIGGLE - np.interp(TIME_S, [300, 325, 345, 385], [0, 40, 40, 0]),
    12 + 3 * np.sin(TIME_S / 9) + 55 * np.exp(-(((TIME_S - 290) / 25) ** 2)),
)


CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
# A first reading compiles the scanner, which takes this long on a busy machine.
PATIENCE_MS = 90_000


class Archive:
    """Scans of one known recording and their output folder.

    `plain` is read well, `mute` has no speed, `bare` has no grid, and `cut` has its pages in the wrong order.
    """

    fhr_bpm, uc_mmhg = SIGNALS.fhr_bpm[::4], SIGNALS.uc_mmhg[::4]

    def __init__(self, root, pictures):
        self.scans, self.out, self.pictures = root / "scans", root / "out", pictures

    def digitize(self, *names, speed=2):
        folders = [self.scans / name for name in names]
        return digitize_paths(folders, self.out, options=Options(speed_cm_min=speed), group="folder")

    def digitize_all(self):
        self.digitize("plain", "bare", "cut")
        self.digitize("mute", speed=None)

    def open(self, name):
        return Desk(self.out).open(name)

    def change(self, name, revision=None, **proposal):
        def carry(opened):
            asked = TypeAdapter(Proposal).validate_python(proposal)
            return carry_out(
                asked, opened.conclusion, "Ann", lambda k: load_source_page(opened.folder, k).pixels
            )

        desk = Desk(self.out)
        return desk.save(name, revision or desk.open(name).revision, carry).conclusion

    def set_pages(self, name, **settings):
        return self.change(name, kind="page", pages=self.open(name).conclusion.pages, settings=settings)

    def record(self, name):
        return json.loads((self.out / name / "record.json").read_bytes())

    def series(self, name):
        return load_series(self.out / name / "series.csv")

    def table(self, table, name):
        with (self.out / f"{table}.csv").open(encoding="utf-8", newline="") as file:
            return [row for row in csv.DictReader(file) if row["recording"] == name]

    def marks(self):
        """The pixels of the eight marks on `bare`, 8 minutes apart."""
        truth = self.pictures["bare/scan.png"].calibration
        return [
            (*truth.mesh.to_px(truth.x_mm(time_s), getattr(truth, panel).to_mm(value)), time_s, panel, value)
            for time_s in (30, 510)
            for panel, value in (("fhr", 210), ("fhr", 50), ("uc", 60), ("uc", 0))
        ]

    def error_bpm(self, fhr_bpm):
        """Against the truth, forgiving where the paper's edge was taken to lie."""
        padded = np.pad(self.fhr_bpm, 20, constant_values=np.nan)
        assert (
            np.isfinite(fhr_bpm).sum() > 0.85 * len(self.fhr_bpm)
            and abs(len(fhr_bpm) - len(self.fhr_bpm)) < 10
        )
        return min(np.nanmean(np.abs(padded[start:][: len(fhr_bpm)] - fhr_bpm)) for start in range(10, 31))


@pytest.fixture(scope="session")
def first_archive(tmp_path_factory, draw_sheet):
    sheet, white = draw_sheet(SIGNALS, start_mm=0, speed_text=None), (255, 255, 255)
    first, second = cut(sheet, 2, overlap_mm=0)
    bare = skew(draw_sheet(SIGNALS, grid_colour=white, speed_text=None, number_mm=0), 2)
    pictures = {"plain/scan.png": sheet, "mute/scan.png": sheet, "bare/scan.png": bare}
    pictures |= {"cut/1.png": second, "cut/2.png": first}
    archive = Archive(tmp_path_factory.mktemp("review"), pictures)
    for name, picture in pictures.items():
        (archive.scans / name).parent.mkdir(parents=True, exist_ok=True)
        Image.fromarray(picture.pixels).save(archive.scans / name, compress_level=1)
    archive.digitize_all()
    return archive


@pytest.fixture
def archive(first_archive, tmp_path):
    """A copy, which takes up the pages that have been read."""
    archive = Archive(tmp_path, first_archive.pictures)
    shutil.copytree(first_archive.scans, archive.scans)
    shutil.copytree(first_archive.out / ".ctg/pages", archive.out / ".ctg/pages")
    archive.digitize_all()
    return archive


class Server:
    def __init__(self, address, process):
        self.address, self.process = address, process

    def request(self, path, body=None, **headers):
        """A path without a leading slash comes after the token."""
        address = urlsplit(self.address)
        with closing(http.client.HTTPConnection(address.netloc, timeout=120)) as connection:
            headers |= {"Content-Type": "application/json"}
            whole = path if path.startswith("/") else address.path + path
            content = None if body is None else json.dumps(body)
            connection.request("GET" if body is None else "POST", whole, content, headers)
            response = connection.getresponse()
            return response.status, response.read(), response.headers

    def ask(self, path, body=None):
        return json.loads(self.request(path, body)[1])


@contextmanager
def serving(*arguments, command="review"):
    call = [
        sys.executable,
        "-m",
        "digitize",
        command,
        *map(str, arguments),
        "--no-browser",
        "--reviewer",
        "Ann",
    ]
    with subprocess.Popen(call, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield Server(process.stdout.readline().strip(), process)
        finally:
            process.terminate()


@pytest.fixture
def start_server():
    with ExitStack() as stack:
        yield lambda *arguments, **named: stack.enter_context(serving(*arguments, **named))


@pytest.fixture(scope="module")
def server(first_archive):
    """For tests that change nothing."""
    with serving(first_archive.out) as started:
        yield started


@pytest.fixture
def home(tmp_path, monkeypatch):
    """An empty home folder, for the list of recent archives and the launcher."""
    (home := tmp_path / "home").mkdir()
    for name in "HOME", "USERPROFILE":
        monkeypatch.setenv(name, str(home))
    for name in "XDG_STATE_HOME", "LOCALAPPDATA":
        monkeypatch.delenv(name, raising=False)
    return home


@pytest.fixture(scope="module")
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed")
    if not CHROMIUM:
        pytest.skip("there is no Chromium on PATH")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        launched = driver.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])
        yield launched
        launched.close()


@pytest.fixture
def browser(chromium):
    """Opens an address in a new tab. No script may fail there, and no request may go elsewhere."""
    faults, pages = [], []

    def visit(address):
        pages.append(page := chromium.new_page(viewport={"width": 1366, "height": 768}))
        page.set_default_timeout(PATIENCE_MS)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda asked: asked.url.startswith((address, "data:")) or faults.append(asked.url))
        page.goto(address)
        return page

    yield visit
    for page in pages:
        page.close()
    assert not faults
