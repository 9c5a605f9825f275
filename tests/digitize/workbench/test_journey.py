"""From an empty start page to an exported archive, in a real Chromium and without a further command."""

import csv
import io
import json
import re
import zipfile

import numpy as np
import openpyxl
import pytest
from PIL import Image

from digitize.simulate import lifelike

expect = pytest.importorskip("playwright.sync_api", reason="Playwright is not installed").expect
SIGNALS = lifelike(330, 1, wildness=0, movements=False)
GOOD, MARKUP = "Müller", "=1+1 <img src=x onerror=alert(1)>"


@pytest.fixture
def scans(home, draw_sheet):
    (folder := home / "cellar").mkdir()
    sheets = {
        GOOD: draw_sheet(SIGNALS, start_mm=0),
        "coarse": draw_sheet(SIGNALS, start_mm=0, px_per_mm=2.8, speed_text=None),
        "mute": draw_sheet(SIGNALS, start_mm=0, px_per_mm=6, speed_text=None),
    }
    for name, sheet in sheets.items():
        Image.fromarray(sheet.pixels).save(folder / f"{name}.png", compress_level=1)
    (folder / "torn.png").write_bytes((folder / "mute.png").read_bytes()[:5000])
    return folder


class Archivist:
    def __init__(self, page):
        self.page = page

    def press(self, name, role="button"):
        """By keyboard, and in the open dialog if there is one."""
        place = self.page.get_by_role("dialog") if self.page.locator("dialog.asking").count() else self.page
        place.get_by_role(role, name=re.compile(f"^\\W*{name}")).first.press(
            "Space" if role in ("checkbox", "radio") else "Enter"
        )

    def sees(self, text):
        expect(self.page.get_by_text(text).first).to_be_visible()

    def counts(self, **states):
        for label, count in states.items():
            expect(self.page.locator(f".tile[data-key='{label.replace('_', ' ')}'] b")).to_have_text(
                str(count)
            )

    def download(self, name, role):
        with self.page.expect_download() as download:
            self.press(name, role)
        return io.BytesIO(download.value.path().read_bytes())


def table(packed, name):
    return list(csv.DictReader(io.StringIO(packed.read(name).decode())))


def test_an_archivist_gets_from_a_mixed_folder_to_a_checked_export(home, scans, start_server, browser):
    before = {path: path.read_bytes() for path in scans.iterdir()}
    server, out = start_server("--root", home, "--jobs", 1, command="open"), home / "cellar digitized"
    she = Archivist(page := browser(server.address))
    she.sees("will be listed here")
    she.press("cellar")
    she.sees("4 scans in this folder")
    she.press("Read the scans in this folder")

    she.sees("How fast did the paper run")
    expect(page.locator(".tried img")).to_have_count(3)
    she.press("I don", "radio")
    she.press("Each file is a recording", "radio")
    she.press("Read all 4 files")
    she.sees("Overview")
    page.close()

    she = Archivist(page := browser(server.address))
    she.press("cellar digitized")
    she.sees("3 recordings need a look")
    she.counts(recordings=4, ok=1, not_read=3)
    she.press("Set the missing speed of 2")
    she.press("3 cm", "radio")
    she.press("Set the speed")
    she.counts(to_check=2, not_read=1)
    she.press("Undo")
    she.counts(to_check=0, not_read=3)
    she.press("The speed is unknown")
    expect(page.locator("#table tbody tr")).to_have_count(2)
    she.press("Select all 2", "checkbox")
    she.sees("2 selected")
    she.press("Set speed")
    she.press("2 cm", "radio")
    she.press("Set the speed")
    she.counts(to_check=2)

    she.press("Check them", "link")
    expect(page.locator("#panel")).to_contain_text("too coarse")
    page.keyboard.press("w")
    page.get_by_label("Patient or case number").fill(MARKUP)
    for label, value in ("Start of the strip", "1997-04-23 08:01"), ("Birth", "1997-04-23 09:30"):
        for part, text in zip(("date", "time"), value.split(), strict=True):
            page.get_by_label(f"{label}, {part}").fill(text)
    page.get_by_label("or enter the minute").fill("2")
    she.press("Epidural")
    expect(page.get_by_role("button", name="Remove Epidural")).to_be_visible()
    she.press("Accept")  # It saves what was typed.
    expect(page.locator("#name")).to_have_text("mute")
    she.sees("Flagged for")
    page.keyboard.press("a")
    expect(page.locator("#name")).to_have_text("torn")
    she.sees("truncated or damaged")
    she.press("Reject")
    she.sees("Nothing is left to check")
    she.press("Overview", "link")
    she.counts(ok=1, accepted=2, rejected=1)
    she.sees(MARKUP)

    she.press("Quality control", "link")
    she.press("Draw the sample")
    she.press("Check the sample", "link")
    she.sees("Do the coloured lines follow the ink")
    page.keyboard.press("a")
    she.sees("1 of 1 decided")
    she.press("Overview", "link")
    she.sees("0 of 1 wrong")
    she.sees("0% and 98%")
    she.press("Scan again", "link")
    expect(page.locator(".rescans tbody a")).to_have_text(["coarse", "torn"])

    she.press("Results", "link")
    sheet = openpyxl.load_workbook(she.download("Download for Excel", "link")).active
    rows = {row[0].value: dict(zip((cell.value for cell in sheet[1]), row, strict=True)) for row in sheet}
    assert (rows["coarse"]["patient"].value, rows["coarse"]["patient"].data_type) == (MARKUP, "s")
    assert abs(rows[GOOD]["duration_s"].value - 330) < 5
    with zipfile.ZipFile(she.download("Export", "button")) as packed:
        index = {row["recording"]: row for row in table(packed, "recordings.csv")}
        seconds, events = table(packed, "all-series.csv"), table(packed, "events.csv")
    assert {name: (row["status"], row["warning_codes"]) for name, row in index.items()} == {
        "coarse": ("ok", "coarse"),
        GOOD: ("ok", ""),
        "mute": ("ok", ""),
    }
    assert [index["coarse"][key][:16] for key in ("start_time", "birth_time")] == [
        "1997-04-23T08:01",
        "1997-04-23T09:30",
    ]
    assert [(event["kind"], event["time_s"]) for event in events] == [("epidural", "120")]
    for name in GOOD, "mute":
        fhr_bpm = np.array([row["fhr_bpm"] or "nan" for row in seconds if row["recording"] == name], float)
        true = [
            np.interp(np.arange(len(fhr_bpm)) + k / 2, SIGNALS.time_s, SIGNALS.fhr_bpm) for k in range(-6, 7)
        ]
        assert min(np.nanmean(np.abs(each - fhr_bpm)) for each in true) < 1

    she.press("Pseudonymize", "checkbox")
    with zipfile.ZipFile(she.download("Export", "button")) as packed:
        everything = b"".join(packed.read(name) + name.encode() for name in packed.namelist())
    assert not [
        word for word in (GOOD, "mute", "onerror", "1997-", "epidural") if word.encode() in everything
    ]

    assert {path: path.read_bytes() for path in scans.iterdir()} == before
    outside = [path for path in home.rglob("*") if path.is_file() and not {out, scans} & {*path.parents}]
    assert [json.loads(path.read_bytes())["archives"] for path in outside] == [[str(out)]]
    she.press("Start page", "link")
    she.sees("cellar digitized")
    she.press("Quit")
    she.press("Quit")
    assert server.process.wait(60) == 0


def test_a_split_and_a_merge_from_the_pages_can_be_undone(archive, start_server, browser):
    she = Archivist(page := browser(start_server(archive.out).address))
    page.goto(f"{page.url.partition('?')[0]}?name=plain")
    she.sees("Nothing gave a reason")
    page.keyboard.press("c")
    page.locator("#overlay").click()
    she.press("Split the recording at")
    she.sees("Split plain into plain and plain-2")
    she.press("Overview", "link")
    for name in "plain", "plain-2":
        page.get_by_label(f"Select {name}", exact=True).check()
    she.press("Merge")
    she.sees("Merge 2 recordings")
    she.press("Merge")
    she.counts(recordings=4)
    assert archive.error_bpm(archive.series("plain")["fhr_bpm"]) < 1
    for count in 5, 4:
        she.press("History")
        she.press("Undo the latest")
        she.counts(recordings=count)
    assert archive.record("plain")["origin"]["by"] == "folder"
