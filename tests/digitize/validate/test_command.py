import json
import re

import numpy as np
import pypdfium2
import pytest
from PIL import Image
from typer.testing import CliRunner

from analysis.common.errors import InputError, UsageError
from digitize import join_recording
from digitize.cli.app import app
from digitize.reader.common.options import Options
from digitize.reader.common.page import Page
from digitize.reader.reading import read_page
from digitize.simulate import Picture, capture
from digitize.simulate.picture import turn
from digitize.validate import clock, conditions
from digitize.validate.equipment.printing import strip_pdf
from digitize.validate.equipment.signals import SHEETS, sheet_signals


def run(*arguments):
    return CliRunner().invoke(app, ["validate", *map(str, arguments)], catch_exceptions=False)


def figures(out):
    return json.loads((out / "validation.json").read_text(encoding="utf-8"))


def printed(pdf, sheet, dpi):
    with pypdfium2.PdfDocument(pdf) as document:
        pixels = np.array(document[sheet - 1].render(scale=dpi / 72).to_pil().convert("RGB"))
    return Picture(pixels, dpi / 25.4)


def scan(pdf, sheet, dpi, quarters=0):
    picture = capture.flatbed(printed(pdf, sheet, dpi), np.random.default_rng(sheet))
    return Image.fromarray(turn(picture, quarters).pixels)


def test_simulated_strips_pass_and_a_seed_gives_the_same_files(tmp_path, monkeypatch):
    few = [conditions.Condition("random", 3, 200, 0.25), conditions.Condition("lifelike", 1, 100)]
    monkeypatch.setattr(conditions, "usual_conditions", lambda: few)
    monkeypatch.setattr(clock, "usual_histories", lambda: [clock.History("speed-change", 2)])
    for name in "ab":
        assert run("-o", tmp_path / name, "--seed", 3).exit_code == 0
    for name in "validation.json", "validation.html":
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()
    document = figures(tmp_path / "a")
    random, coarse = document["strips"]
    assert (document["format"], document["seed"], document["passed"]) == (1, 3, True)
    assert random["averaging"]["swing"] < 0.96 < random["pen"]["swing"]
    assert [(row["event"], row["right"]) for row in document["clock"]] == [("speed-change", True)]
    assert coarse["limit"] == "under 2 pixels a second"
    page = (tmp_path / "a" / "validation.html").read_text(encoding="utf-8")
    assert set(re.findall(r'(?:src|href)="(\w*)', page)) == {"data"}


@pytest.mark.parametrize(("sheets", "size_mm"), [("iso", (297, 210)), ("us", (279.4, 215.9))])
def test_the_strip_prints_at_true_size_within_the_margins(tmp_path, sheets, size_mm):
    path = tmp_path / "strip.pdf"
    run("--test-strip", path, "--speed", 2, "--sheets", sheets)
    pixels = printed(path, 4, 254).pixels.astype(int)
    assert pixels.shape[1::-1] == pytest.approx(10 * np.array(size_mm), abs=1.1)
    green = pixels[..., 1] - pixels[..., 0] > 40
    lines = [np.flatnonzero(green.mean(axis=axis) > 0.4) for axis in (0, 1)]
    assert [np.ptp(at) / 10 for at in lines] == pytest.approx([240, 128], abs=0.35)
    inked = pixels.min(axis=2) < 200
    assert inked[120:-120, 120:-120].sum() == inked.sum()


def test_printed_sheets_stay_valid():
    """If this fails, strips that archives have printed no longer match: raise the version."""
    sums = [
        sum(float((s.fhr_bpm * s.uc_mmhg).mean()) for s in (sheet_signals(speed, sheet) for sheet in SHEETS))
        for speed in (1, 2, 3)
    ]
    assert sums == pytest.approx([16869.548, 16304.505, 16333.0347], abs=1e-3)


def test_a_good_scan_passes_however_its_pages_lie(tmp_path):
    pdf = strip_pdf(3)
    pages = [
        scan(pdf, 3, 200, quarters=1),
        Image.new("RGB", (900, 1200), "white"),
        scan(pdf, 1, 200, quarters=2),
    ]
    pages[0].save(tmp_path / "a&b ü.tif", save_all=True, append_images=pages[1:])
    result = run("--scan", tmp_path, "-o", tmp_path / "out")
    assert result.exit_code == 0, result.stdout
    document = figures(tmp_path / "out")
    assert [(s["source"], s["speed_cm_min"], s["dpi"]) for s in document["strips"]] == [
        ("a&b ü.tif page 1: sheet 3", 3, 200),
        ("a&b ü.tif page 3: sheet 1", 3, 200),
    ]
    assert "control" in [check["name"] for check in document["checks"]]
    assert "page 2 is blank" in result.stdout and "not judged: sheet 2, 4" in result.stdout
    assert "a&b" not in (tmp_path / "out" / "validation.html").read_text(encoding="utf-8")


def test_a_coarse_scan_fails(tmp_path):
    scan(strip_pdf(1, series="us"), 2, 65).save(tmp_path / "scan.png")
    assert run("--scan", tmp_path / "scan.png", "-o", tmp_path).exit_code == 1
    (strip,) = figures(tmp_path)["strips"]
    assert "amplitude" in strip["missed"] and strip["pen"]["swing"] < 0.97


def test_the_signals_tell_a_speed_that_is_illegible(tmp_path):
    pixels = printed(strip_pdf(2), 4, 127).pixels
    pixels[638:662] = 255
    assert [doubt.code for doubt in join_recording([read_page(Page(pixels, "scan"), Options())]).doubts] == [
        "no-speed"
    ]
    Image.fromarray(pixels).save(tmp_path / "scan.png")
    with pytest.raises(UsageError, match="the test strip for 2 cm/min"):
        run("--scan", tmp_path / "scan.png", "-o", tmp_path, "--speed", 3)


def test_wrong_pictures_are_refused(tmp_path, draw_sheet):
    Image.fromarray(draw_sheet().pixels).save(tmp_path / "patient.png")
    Image.fromarray(np.random.default_rng(0).integers(0, 255, (300, 400), np.uint8)).save(
        tmp_path / "noise.png"
    )
    Image.new("L", (400, 300), 255).save(tmp_path / "back.png")
    (tmp_path / "empty.jpg").touch()
    for name, cause in {
        "patient.png": "no sheet of test strip.*traces are not those printed",
        "noise.png": "no sheet of test strip.*no chart grid",
        "back.png": "every page is blank",
        "empty.jpg": "the file is empty",
    }.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            run("--scan", tmp_path / name, "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "give -o OUT"),
        ("--test-strip strip.pdf", "pass --speed"),
        ("--test-strip strip.png --speed 1", "ends in .pdf"),
        ("--test-strip strip.pdf --speed 1 --scan folder", "only writes the PDF"),
        ("-o out --speed 1", "--speed is for --test-strip"),
        ("-o out --full --scan folder", "leave it out"),
        ("-o file/out", "this is a file"),
        ("-o out --scan folder", "holds no pictures"),
        ("-o out --scan absent.png", "no such file"),
    ],
)
def test_wrong_calls_say_how_to_mend_them(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder").mkdir()
    (tmp_path / "file").touch()
    with pytest.raises(UsageError, match=message):
        run(*arguments.split())
