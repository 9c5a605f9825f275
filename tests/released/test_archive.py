"""What users stored with the release opens whole: its series, and every correction."""

import csv
import json
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pyarrow.parquet
import pytest

from analysis import analyze_paths, load_weights, read_recording
from digitize import Options, digitize_paths
from digitize.archive.export.run import export_recordings
from digitize.output.recording import load_contents, load_source_page, load_stored_page, rewrite_recording
from stencils import load_paper, load_stencil

ARCHIVE = Path(__file__).with_name("archive")
WITH_SERIES = ["SIM-001", "SIM-002", "marked", "two-pages"]
NAMES = [*WITH_SERIES, "SIM-006"]
DIP_TIMES = {"start_s", "end_s", "replaces", "before", "after", "contraction_peak_s"}
CHANNELS = "fhr_bpm", "uc_mmhg", "fhr2_bpm"


def stored(root, name, file):
    return json.loads((root / "out" / name / file).read_bytes())


def series(root, name):
    return np.genfromtxt(root / "out" / name / "series.csv", delimiter=",", names=True)


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def keys(value, place=""):
    """The path of every key in a JSON value."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, place)}
    if isinstance(value, dict):
        return {key for name, item in value.items() for key in {place + name, *keys(item, f"{place}{name}.")}}
    return set()


def assert_corrections_hold(root, name):
    was, now = (stored(each, name, "record.json") for each in (ARCHIVE, root))
    assert now["review"] == now["review"] | was["review"]
    assert now["status"] == was["status"]
    assert now["start_time"] == was["start_time"] or not was["start_time"]
    was, now = (stored(each, name, "corrections.json") for each in (ARCHIVE, root))
    for part in "history", "undone":
        assert [(entry["id"], entry["change"]["kind"]) for entry in now[part]] == [
            (entry["id"], entry["change"]["kind"]) for entry in was[part]
        ]
    for old, new in zip(was["dips"], now["dips"], strict=True):
        shift_s = ink_shift_s(root, name, old["start_s"])
        assert new == old | {key: np.add(old[key], shift_s).tolist() for key in old.keys() & DIP_TIMES}


def ink_shift_s(root, name, time_s):
    """How far the traces around a time have moved, since a later reader finds edges a little otherwise."""
    was, now = (series(each, name)["fhr_bpm"] for each in (ARCHIVE, root))
    around = np.arange(max(int(time_s) - 90, 6), min(int(time_s) + 90, len(was) - 12))
    return min(range(-6, 7), key=lambda shift_s: np.nanmean(np.abs(now[around + shift_s] - was[around])))


def assert_same_series(root, name):
    was, now = series(ARCHIVE, name), series(root, name)
    for column in was.dtype.names:
        np.testing.assert_array_equal(now[column], was[column], f"{name}: {column}")


def assert_series_read_anew(root, name):
    """A later reader may see the ink a little otherwise, but what the reviewer did stays to the digit."""
    was, now = series(ARCHIVE, name), series(root, name)
    assert len(now) == pytest.approx(len(was), abs=6)
    starts_s = [
        strip["placement"]["start_s"]
        for page in stored(ARCHIVE, name, "record.json")["pages"]
        for strip in page["strips"]
    ]
    seconds = np.arange(len(was))
    for start_s in sorted(starts_s):
        seconds[start_s:] = np.arange(start_s, len(was)) + ink_shift_s(root, name, start_s + 120)
    now = now[seconds.clip(0, len(now) - 1)]
    np.testing.assert_array_equal(now["corrected"], was["corrected"])
    for channel in CHANNELS[:2]:
        assert np.nanmean(np.abs(now[channel] - was[channel])) < 0.5
        assert np.mean(np.isnan(now[channel]) != np.isnan(was[channel])) < 0.03
    erased = (was["corrected"] == 1) & np.isnan(was["fhr_bpm"])
    assert erased.any()
    assert np.isnan(now["fhr_bpm"][erased]).all()
    by_eye = (was["corrected"] == 1) & np.isin(was["fhr_bpm"], (80, 90))
    np.testing.assert_array_equal(now["fhr_bpm"][by_eye], was["fhr_bpm"][by_eye])


@contextmanager
def reviewing(out):
    call = [sys.executable, "-m", "digitize", "review", str(out), "--no-browser"]
    with subprocess.Popen(call, stdout=subprocess.PIPE, text=True) as server:
        address = server.stdout.readline().strip()

        def ask(route, body=None):
            content, headers = body and json.dumps(body).encode(), {"Content-Type": "application/json"}
            with build_opener(ProxyHandler({})).open(
                Request(f"{address}api/{route}", content, headers)
            ) as got:
                return json.load(got) if "json" in got.headers["Content-Type"] else got.read()

        try:
            yield ask
        finally:
            server.terminate()


def test_the_fixture_holds_every_kind_of_correction():
    changes = [
        entry["change"] for name in NAMES for entry in stored(ARCHIVE, name, "corrections.json")["history"]
    ]
    kinds = {change.get("verdict", change["kind"]) for change in changes}
    assert kinds == {"erase", "redraw", "swap", "dip", "page", "order", "discard", "accepted", "rejected"}
    settings = {name for change in changes for name, value in change.get("settings", {}).items() if value}
    assert settings == {"speed_cm_min", "uc_edges", "strips", "exposure", "left_out"}


@pytest.mark.parametrize("name", NAMES)
def test_a_recording_is_concluded_again_as_it_was_without_its_scans(released, name):
    shutil.rmtree(released / "scans")
    rewrite_recording(released / "out" / name)
    assert_corrections_hold(released, name)
    assert keys(stored(released, name, "record.json")) >= keys(stored(ARCHIVE, name, "record.json"))
    if name in WITH_SERIES:
        assert_same_series(released, name)
    else:
        assert not (released / "out" / name / "series.csv").exists()


def test_pages_options_and_definition_files_open(released):
    plain, tape = (load_contents(released / "out" / name).pages[0] for name in ("SIM-001", "SIM-002"))
    assert load_stored_page(plain)[1] == Options(speed_cm_min=2, paper=load_paper(released / "paper.toml"))
    assert load_stored_page(tape)[1] == Options(stencil=load_stencil(released / "stencil.toml"))
    assert load_source_page(released / "out/SIM-001", 0).pixels.shape[:2] == (2015, 3321)


def test_the_review_goes_on_where_it_stopped(released):
    with reviewing(released / "out") as ask:
        assert {row["name"] for row in ask("queue")["rows"]} == set(NAMES)
        for name in NAMES:
            view, review = ask(f"recording?name={name}"), stored(ARCHIVE, name, "record.json")["review"]
            assert (len(view["changes"]), view["stale"]) == (review["corrections"], [])
            assert ask(f"sources?name={name}") == []
        assert ask("strip-tile?name=SIM-001&page=0&strip=0&px_per_mm=2&column=0").startswith(b"\xff\xd8")

        def save(name, **proposal):
            revision = ask(f"recording?name={name}")["revision"]
            return ask(
                f"recording?name={name}", {"revision": revision, "reviewer": "B", "proposal": proposal}
            )

        save("SIM-001", kind="redo")  # An erasure that was undone in the release.
        assert np.isnan(series(released, "SIM-001")["fhr_bpm"][400:420]).all()
        save("SIM-001", kind="undo")
        save("two-pages", kind="verdict", verdict="accepted")
    assert_corrections_hold(released, "SIM-001")
    assert stored(released, "two-pages", "record.json")["status"] == "ok"
    for name in "SIM-001", "two-pages":
        assert_same_series(released, name)


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # From wfdb, on import.
def test_it_is_exported(released):
    exported = export_recordings(released / "out", released / "parquet", format="parquet")
    assert (sorted(exported.written), exported.left_out) == (WITH_SERIES, ["SIM-006"])
    table = pyarrow.parquet.read_table(released / "parquet/series.parquet")
    for name in WITH_SERIES:
        fhr_bpm = table["fhr_bpm"].to_numpy()[table["recording"].to_numpy() == name]
        np.testing.assert_allclose(fhr_bpm, series(ARCHIVE, name)["fhr_bpm"], atol=0.001)
    export_recordings(released / "out", released / "wfdb", format="wfdb")
    assert len(read_recording(released / "wfdb/two-pages.hea").fhr_bpm) == 3061


def test_it_is_analysed_with_its_edited_dips_and_its_fitted_weights(released):
    out, weights = released / "out", load_weights(released / "study/study_weights_all.toml")
    analyze_paths([out], out, weights=weights, coupling=False, jobs=1)
    for table in (ARCHIVE / "out").glob("*.csv"):
        was, now = (path.read_text(encoding="utf-8").split("\n")[0] for path in (table, out / table.name))
        assert set(now.split(",")) >= set(was.split(","))
    was, now = (
        [row for row in rows(each / "out/dips.csv") if row["edited"] == "1"] for each in (ARCHIVE, released)
    )
    assert [row["recording"] for row in now] == [row["recording"] for row in was] != []
    assert any(row["y"] for row in rows(out / "dips.csv"))


def test_it_is_resumed_without_its_options_also_after_a_scan_was_renamed(released):
    out, scans = released / "out", released / "scans"
    (scans / "listed/SIM-004.jpg").rename(scans / "listed/second page.jpg")
    outcomes = digitize_paths([scans], out)
    assert (outcomes.troubles, any(outcome.unchanged for outcome in outcomes)) == ((), False)
    for name in NAMES:
        was, now = (stored(each, name, "record.json") for each in (ARCHIVE, released))
        assert [
            page["options"] | old["options"] for page, old in zip(now["pages"], was["pages"], strict=True)
        ] == [page["options"] for page in now["pages"]]
    assert sorted(row["recording"] for row in rows(out / "summary.csv")) == sorted(NAMES)
    for name in NAMES:
        assert_corrections_hold(released, name)
    for name in WITH_SERIES:
        assert_series_read_anew(released, name)
