import json
import os
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pydantic import TypeAdapter

import digitize.reader.reading
from analysis.common import atomic
from digitize.archive.batch import tasks
from digitize.archive.batch.outcome import Listener
from digitize.archive.batch.run import digitize_paths
from digitize.archive.stored.format1 import strip_of
from digitize.reader.common.mesh import Mesh
from digitize.reader.results import PageReading
from digitize.reader.series.segment import Segment, Series
from digitize.reader.sheet.calibration import Calibration, Panel
from digitize.reader.sheet.geometry import Exposure
from digitize.workbench.review.desk import Desk
from digitize.workbench.review.proposals import Proposal, carry_out

MESH = Mesh.from_function(lambda points: points * 0.5, (0, 120), (0, 120))
PANELS = Panel(0, 80, 210, 50), Panel(85, 120, 100, 0)


class Archive(Listener):
    """Tiny pictures that spell out their own reading, so that a test costs no calibration."""

    def __init__(self, root):
        self.scans, self.out = root / "scans", root / "out"
        self.read, self.lines = [], []
        self.page_s = 690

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
        seconds = self.page_s
        noise, zeros = np.random.default_rng(bpm).uniform(-2, 2, (2, seconds)), np.zeros(seconds)
        series = Series(bpm + noise[0], 20 + noise[1], zeros + np.nan, zeros + 1, zeros)
        calibration = Calibration("grid", MESH, *PANELS, 0.0, seconds, 1.0)
        strip = strip_of(Segment(calibration, series))
        return PageReading(page.label, (strip,), tape and Exposure(tape, number), options=options)

    def message(self, line):
        self.lines.append(line)

    def run(self, *inputs, **options):
        self.read, self.lines = [], []
        outcomes = digitize_paths(inputs or [self.scans], self.out, listener=self, **options)
        self.troubles = outcomes.troubles
        return {outcome.name: outcome for outcome in outcomes}

    def record(self, name):
        return json.loads((self.out / name / "record.json").read_bytes())

    def correct(self, name, start_s=10):
        """Erase ten seconds and accept the recording, as the review page does."""
        self.change(name, kind="erase", start_s=start_s, end_s=start_s + 10, channels=["fhr_bpm"])
        self.change(name, kind="verdict", verdict="accepted")

    def change(self, name, **proposal):
        asked, desk = TypeAdapter(Proposal).validate_python(proposal), Desk(self.out)
        desk.save(name, desk.open(name).revision, lambda at: carry_out(asked, at.conclusion, "Ann", None))

    def erased(self, name):
        """The first second that a reviewer has corrected, if the acceptance holds too."""
        corrected = np.genfromtxt(self.out / name / "series.csv", delimiter=",", names=True)["corrected"]
        return int(corrected.argmax()) if self.record(name)["review"]["verdict"] == "accepted" else None

    def results(self):
        """Each recording's series, corrections and status."""
        return {
            folder.name: (
                [
                    file.read_bytes()
                    for file in (folder / "series.csv", folder / "corrections.json")
                    if file.exists()
                ],
                [self.record(folder.name)[key] for key in ("status", "review", "start_time")],
            )
            for folder in self.out.iterdir()
            if (folder / "record.json").exists()
        }

    def levels(self, name):
        """The heart rate in the middle of each page of a recording."""
        fhr_bpm = np.genfromtxt(self.out / name / "series.csv", delimiter=",", names=True)["fhr_bpm"]
        step_s = 690 if len(fhr_bpm) > 600 else self.page_s
        return [
            round(np.nanmedian(fhr_bpm[start + self.page_s // 4 : start + self.page_s // 2]), -1)
            for start in range(0, len(fhr_bpm) - self.page_s // 2, step_s)
        ]


@pytest.fixture
def archive(tmp_path, monkeypatch):
    archive = Archive(tmp_path)
    monkeypatch.setattr(digitize.reader.reading, "read_page", archive.read_page)
    monkeypatch.setattr(atomic, "PAUSES_S", (0,))
    return archive


@pytest.fixture
def short_pages(archive, monkeypatch):
    """For tests of many runs. The search for a seam grows with the square of a page's length."""
    archive.page_s = 60
    monkeypatch.setattr(tasks, "make_backdrop", lambda *_: b"an overlay")
    monkeypatch.setattr(os, "fsync", lambda _: None)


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
