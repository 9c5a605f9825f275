import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import digitize.reader.reading
from digitize.archive.batch.outcome import Listener
from digitize.archive.batch.run import digitize_paths
from digitize.archive.stored.format1 import strip_of
from digitize.reader.common.mesh import Mesh
from digitize.reader.results import PageReading
from digitize.reader.series.segment import Segment, Series
from digitize.reader.sheet.calibration import Calibration, Panel
from digitize.reader.sheet.geometry import Exposure

MESH = Mesh.from_function(lambda points: points * 0.5, (0, 120), (0, 120))
PANELS = Panel(0, 80, 210, 50), Panel(85, 120, 100, 0)


class Archive(Listener):
    """Tiny pictures that spell out their own reading, so that a test costs no calibration."""

    def __init__(self, root):
        self.scans, self.out = root / "scans", root / "out"
        self.read, self.lines = [], []

    def add(self, name, bpm=140, tape=None, number=1):
        """A page whose heart rate stays around `bpm`; 0 makes it blank."""
        path = self.scans / name
        path.parent.mkdir(parents=True, exist_ok=True)
        text = json.dumps([bpm, tape, number]).encode().ljust(64 * 64)
        Image.frombytes("L", (64, 64), text).save(path, format="PNG")
        return path

    def read_page(self, page, options):
        self.read.append(page.label)
        bpm, tape, number = json.loads(page.pixels.tobytes())
        if not bpm:
            return PageReading(page.label, skipped="the page is blank")
        noise = np.random.default_rng(bpm).uniform(-2, 2, (2, 690))
        series = Series(bpm + noise[0], 20 + noise[1], np.full(690, np.nan), np.ones(690), np.zeros(690))
        calibration = Calibration("grid", MESH, *PANELS, 0.0, 690, options.speed_cm_min or 1.0)
        strip = strip_of(Segment(calibration, series))
        return PageReading(page.label, (strip,), tape and Exposure(tape, number), options=options)

    def message(self, line):
        self.lines.append(line)

    def run(self, *inputs, **options):
        self.read, self.lines = [], []
        outcomes = digitize_paths(inputs or [self.scans], self.out, listener=self, **options)
        return {outcome.name: outcome for outcome in outcomes}

    def record(self, name):
        return json.loads((self.out / name / "record.json").read_bytes())

    def levels(self, name):
        """The heart rate in the middle of each page of a recording."""
        fhr_bpm = np.genfromtxt(self.out / name / "series.csv", delimiter=",", names=True)["fhr_bpm"]
        return [
            round(np.median(fhr_bpm[start + 200 : start + 400]), -1)
            for start in range(0, len(fhr_bpm) - 400, 690)
        ]


@pytest.fixture
def archive(tmp_path, monkeypatch):
    archive = Archive(tmp_path)
    monkeypatch.setattr(digitize.reader.reading, "read_page", archive.read_page)
    return archive


@pytest.fixture(scope="session")
def visible():
    """A function that gives the bytes of each file below a folder, but for the state folder."""

    def files(folder: Path):
        paths = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
        return {
            path.as_posix(): (folder / path).read_bytes()
            for path in paths
            if not path.parts[0].startswith(".")
        }

    return files
