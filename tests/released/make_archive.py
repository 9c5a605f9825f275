"""Write `archive/` with the release, 5d9c2bc. It was run once; a later version must never write these files.

    git worktree add ../release 5d9c2bc
    python tests/released/make_archive.py ../release

Everything comes from the release's commands and its review page's routes. Afterwards the work folder's path
becomes `/archive`, the overlays are scaled down, and what can be had again is left out: the scans
(`scans.json` says which sample lay where), the hard links in `.ctg/`, the study's cohort and its cache.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode
from urllib.request import ProxyHandler, Request, build_opener

from PIL import Image

HERE = Path(__file__).parent
RELEASE = Path(sys.argv[1]).resolve()
CTG = [sys.executable, "-P", "-m", "digitize"]
ENVIRONMENT = os.environ | {"PYTHONPATH": str(RELEASE), "ORT_DISABLE_TELEMETRY": "1"}
OVERLAY_PX = 480
SCANS = {
    "scans/plain/SIM-001.jpg": "SIM-001.jpg",
    "scans/tapes/SIM-002_001.jpg": "SIM-002_001.jpg",
    "scans/tapes/SIM-002_002.jpg": "SIM-002_002.jpg",
    "scans/tapes/SIM-006_001.jpg": "SIM-006_001.jpg",
    "scans/tapes/SIM-006_002.jpg": "SIM-006_002.jpg",
    "scans/listed/SIM-003.jpg": "SIM-003.jpg",
    "scans/listed/SIM-004.jpg": "SIM-004.jpg",
    "scans/marked/SIM-005.png": "SIM-005.png",
}
# SIM-004 ran at 1 cm/min, which the review puts right.
MANIFEST = """file,recording,order,speed,start
SIM-003.jpg,two-pages,1,1,1974-03-25 14:30
SIM-004.jpg,two-pages,2,2,
"""


def ctg(work, call):
    subprocess.run([*CTG, *call.split()], cwd=work, env=ENVIRONMENT, check=True)


class Reviewed:
    """One recording, as the review page sees and changes it."""

    def __init__(self, address, name):
        self.address, self.name = address, name
        self.view = self.ask("recording")
        self.pages = [page["id"] for page in self.view["pages"]]

    def ask(self, route, body=None, **query):
        url = f"{self.address}api/{route}?{urlencode({'name': self.name, **query})}"
        request = Request(url, body and json.dumps(body).encode(), {"Content-Type": "application/json"})
        with build_opener(ProxyHandler({})).open(request) as answer:
            return json.load(answer)

    def save(self, kind, **fields):
        body = {"revision": self.view["revision"], "reviewer": "script", "proposal": {"kind": kind, **fields}}
        self.view = self.ask("recording", body)

    def erase(self, start_s, end_s, channel="fhr_bpm"):
        self.save("erase", start_s=start_s, end_s=end_s, channels=[channel])

    def redraw_on_ink(self, start_s, end_s):
        values = self.view["series"]["fhr_bpm"][start_s:end_s]
        known = [value for value in values if value is not None]
        rough = [round(value or known[0]) + 2 for value in values]
        self.save("stroke", channel="fhr_bpm", start_s=start_s, values=rough)

    def draw_freehand(self, start_s, values, channel="fhr_bpm"):
        self.save("stroke", channel=channel, start_s=start_s, values=values, snap=False)

    def move_dip(self, number):
        start_s, end_s = span = self.view["dips"][number]["span"]
        self.save("dip", action="set", start_s=start_s - 4, end_s=end_s + 6, replaces=span)

    def remove_dip(self, number):
        start_s, end_s = self.view["dips"][number]["span"]
        self.save("dip", action="remove", start_s=start_s, end_s=end_s)


def review(address):
    plain = Reviewed(address, "SIM-001")
    plain.erase(60, 90)
    plain.redraw_on_ink(120, 150)
    plain.draw_freehand(700, [80] * 60, "fhr2_bpm")
    plain.save("swap", start_s=730, end_s=750)
    plain.move_dip(0)
    plain.erase(10, 30, "uc_mmhg")
    plain.save("discard", entry=plain.view["changes"][-1]["id"])
    plain.save("verdict", verdict="accepted")
    plain.erase(400, 420)
    plain.save("undo")

    tape = Reviewed(address, "SIM-002")
    tape.save("page", pages=tape.pages[1:], settings={"uc_edges": [0, 50]})
    tape.erase(670, 710)  # Across the seam.
    tape.redraw_on_ink(900, 930)
    tape.draw_freehand(100, [90] * 30, "fhr2_bpm")
    tape.save("swap", start_s=110, end_s=120)
    tape.move_dip(-1)
    tape.save("verdict", verdict="accepted")

    two = Reviewed(address, "two-pages")
    two.save("page", pages=two.pages[1:], settings={"speed_cm_min": 1})
    two.erase(200, 240)  # It goes with its page.
    two.save("order", pages=two.pages[::-1])
    two.redraw_on_ink(300, 330)
    two.draw_freehand(2500, [33] * 20, "uc_mmhg")
    two.remove_dip(0)
    two.move_dip(-1)

    marked = Reviewed(address, "marked")
    marked.save("page", pages=marked.pages, settings={"strips": marked.ask("page", page=0)["marks"]})
    marked.erase(500, 560)
    marked.save("verdict", verdict="accepted")

    rejected = Reviewed(address, "SIM-006")
    rejected.save("page", pages=rejected.pages[:1], settings={"left_out": True})
    rejected.save("page", pages=rejected.pages[1:], settings={"exposure": 1})
    rejected.save("verdict", verdict="rejected", note="not a patient's strip")


@contextmanager
def serving(work):
    call = [*CTG, "review", "out", "--no-browser"]
    with subprocess.Popen(call, cwd=work, env=ENVIRONMENT, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


def use_release(work):
    for place, sample in SCANS.items():
        (work / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(RELEASE / "samples/scans" / sample, work / place)
    (work / "scans.json").write_text(json.dumps(SCANS, indent=1) + "\n")
    (work / "manifest.csv").write_text(MANIFEST)
    shutil.copy(RELEASE / "stencils/papers/50-210.toml", work / "paper.toml")
    shutil.copy(RELEASE / "stencils/cards/dusseldorf.toml", work / "stencil.toml")
    ctg(work, "digitize scans/plain -o out -j 1 --speed 2 --paper paper.toml")
    ctg(work, "digitize scans/tapes -o out -j 1 --stencil stencil.toml")
    ctg(work, "digitize scans/listed -o out -j 1 --manifest manifest.csv")
    ctg(work, "digitize scans/marked -o out -j 1 --group folder --speed 1")
    with serving(work) as address:
        review(address)
    # Exit status 1, for the rejected recording.
    subprocess.run([*CTG, "analyze", "out", "-o", "out", "--jobs", "1"], cwd=work, env=ENVIRONMENT)
    ctg(work, "simulate --kind cohort --count 20 --minutes 30 -o cohort")
    ctg(
        work, "study cohort/recordings --outcomes cohort/outcomes.csv --pathological pH<7.2 -o study --jobs 1"
    )
    ctg(work, "validate --test-strip strip.pdf --speed 3")
    ctg(work, "validate --scan strip.pdf -o validation")


def keep(work, target):
    for folder in "scans", "cohort", "out/.ctg", "study/.analyses":
        shutil.rmtree(work / folder)
    bulky = [work / "strip.pdf", work / "study/report.html", *work.glob("validation/*.html")]
    for file in bulky:
        file.unlink()
    for file in filter(Path.is_file, work.rglob("*")):
        if file.suffix == ".jpg":
            with Image.open(file) as overlay:
                overlay.thumbnail((OVERLAY_PX, OVERLAY_PX))
                overlay.save(file, quality=60)
        elif file.suffix != ".npz":
            file.write_bytes(file.read_bytes().replace(bytes(work), b"/archive"))
        assert work.name.encode() not in file.read_bytes(), file
    shutil.copytree(work, target)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        use_release(Path(temporary).resolve())
        keep(Path(temporary).resolve(), HERE / "archive")
