import csv
import json
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import typer
from typer.testing import CliRunner

from analysis import analyze_paths
from analysis.common.errors import UsageError
from analysis.output.rows import COLUMNS
from digitize.cli.commands.analyze import command


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def digitized(folder, planted=None, status="ok", reasons=()):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "record.json").write_text(json.dumps({"format": 1, "status": status, "reasons": reasons}))
    if planted:
        (folder / "series.csv").write_text(planted.csv())


def test_one_bad_file_gives_one_line_and_the_rest_go_on(tmp_path, labour):
    inputs = tmp_path / "in"
    inputs.mkdir()
    (inputs / "good [b].csv").write_text(labour(900).dip(300).csv())
    (inputs / "bad.csv").write_text("time,fhr\n0,x\n")
    (inputs / "outcomes.csv").write_text("id,pH\ngood,7.1\n")
    (inputs / "._good.csv").write_bytes(b"\0\5\x16\7")
    app = typer.Typer()
    app.command()(command)
    result = CliRunner().invoke(app, [str(inputs), "-o", str(tmp_path / "out")])
    bad, skipped, summary = result.stderr.splitlines()
    assert result.exit_code == 1
    assert (
        "bad.csv: line 2" in bad
        and skipped.startswith("skipped")
        and summary.startswith("1 analysed, 1 failed")
    )
    assert re.search(r"good \[b\]\s+15\s+100%\s+140\s+1\s", result.stdout)
    assert [(r["recording"], r["status"]) for r in rows(tmp_path / "out/recordings.csv")] == [
        ("bad", "failed"),
        ("good [b]", "ok"),
    ]
    (dip,) = rows(tmp_path / "out/dips.csv")
    assert (float(dip["start_s"]), float(dip["amplitude_bpm"])) == pytest.approx((300, 40), abs=0.5)


def test_own_output_is_analysed_in_place_and_only_changes_are_redone(tmp_path, labour):
    digitized(tmp_path / "a", labour(900).dip(300))
    digitized(tmp_path / "b", labour(900).dip(300), "review", ["ink is faint"])
    digitized(tmp_path / "c", None, "failed", ["no grid"])
    digitized(tmp_path / ".work", labour(900))
    (tmp_path / "summary.csv").write_text("recording,status\na,ok\n")

    def reused(**options):
        return {r.source.name: r.reused for r in analyze_paths([tmp_path], tmp_path, **options) if r.tables}

    assert reused() == {"a": False, "b": False}
    first = (tmp_path / "dips.csv").read_bytes()
    assert reused() == {"a": True, "b": True}
    assert (tmp_path / "dips.csv").read_bytes() == first
    assert [row["status"] for row in rows(tmp_path / "recordings.csv")] == ["ok", "review", "failed"]
    assert "ink is faint" in (tmp_path / "b/analysis.html").read_text(encoding="utf-8")

    digitized(tmp_path / "a", labour(900).dip(500))
    assert reused() == {"a": False, "b": True}
    (tmp_path / "a/plot.svg").unlink()
    (tmp_path / "b/analysis.json").write_text("{")
    assert reused() == {"a": False, "b": False}
    assert reused(weights="1974-all") == {"a": False, "b": False}
    digitized(tmp_path / "b", None, "failed", ["rejected"])
    assert reused(weights="1974-all") == {"a": True}
    assert not (tmp_path / "b/analysis.html").exists()


def test_corrections_reach_the_tables(tmp_path, labour):
    digitized(tmp_path / "a", labour(900).dip(200).dip(600, depth=8))
    analyze_paths([tmp_path], tmp_path)
    dips = [
        {"action": "remove", "start_s": 200, "end_s": 255, "reviewer": "AB"},
        {"action": "set", "start_s": 590, "end_s": 670, "before": [560, 585], "contraction_peak_s": 590},
    ]
    (tmp_path / "a/corrections.json").write_text(json.dumps({"format": 1, "series": [], "dips": dips}))
    analyze_paths([tmp_path], tmp_path)
    (dip,) = rows(tmp_path / "dips.csv")
    assert [float(dip[name]) for name in ("start_s", "lag_s", "edited")] == pytest.approx(
        [600, 30, 1], abs=0.5
    )
    dips[0]["end_s"] = 100
    (tmp_path / "a/corrections.json").write_text(json.dumps({"format": 1, "dips": dips}))
    (result,) = analyze_paths([tmp_path], tmp_path)
    assert "corrections.json: dips: span runs from 200 to 100 s" in result.reasons[0]


def test_namesakes_do_not_overwrite_each_other(tmp_path, labour):
    for ward, start in ("north", 200), ("south", 400):
        (tmp_path / ward).mkdir()
        (tmp_path / ward / "7.csv").write_text(labour(900).dip(start).csv())
    analyze_paths([tmp_path, tmp_path / "north/7.csv"], tmp_path / "out")
    found = [(row["recording"], round(float(row["start_s"]))) for row in rows(tmp_path / "out/dips.csv")]
    assert found == [("north-7", 200), ("south-7", 400)]


def test_names_stay_text_and_the_page_stands_alone(tmp_path, labour):
    name = "=1+1 & 'é'"
    (tmp_path / f"{name}.csv").write_text(labour().dip(620).contraction(600).csv())
    analyze_paths([tmp_path], tmp_path / "out")
    assert rows(tmp_path / "out/dips.csv")[0]["recording"] == f"'{name}"
    page = (tmp_path / "out" / name / "analysis.html").read_text(encoding="utf-8")
    assert name not in page and "=1+1 &amp;" in page
    assert not re.search(r"(src|href)=|url\(|<script", page)
    plot = ElementTree.parse(tmp_path / "out" / name / "plot.svg")
    assert name in plot.getroot().itertext()
    lines = [path.get("d") for path in plot.iterfind(".//{*}svg/{*}path[@class='lines']")]
    # A, B, C and F of the planted dip; 140 and 100 bpm lie 210 and 330 units under the top.
    corners = [float(number) for number in re.findall(r"[\d.]+", lines[0])[2:10]]
    assert corners == pytest.approx([620, 210, 640, 330, 650, 330, 675, 210], abs=1)


def test_workers_give_the_same_tables(tmp_path, labour):
    for i in range(20):
        digitized(tmp_path / f"in/r{i}", labour(1200, noise_bpm=2, seed=i).dip(300).contraction(290))
    for jobs in 1, 2:
        analyze_paths([tmp_path / "in"], tmp_path / f"out{jobs}", jobs=jobs)
    for table in COLUMNS:
        assert rows(tmp_path / f"out1/{table}.csv") == rows(tmp_path / f"out2/{table}.csv")
    assert [row["recording"] for row in rows(tmp_path / "out2/dips.csv")] == [f"r{i}" for i in range(20)]


def test_each_twin_can_be_analysed(tmp_path, labour):
    digitized(tmp_path / "in/single", labour(900))
    digitized(tmp_path / "in/twins")
    first, second = labour(900).dip(200), labour(900, 120).dip(600)
    lines = (f"{t},{a},10,{b}," for t, (a, b) in enumerate(zip(first.fhr, second.fhr, strict=True)))
    (tmp_path / "in/twins/series.csv").write_text(
        "\n".join(["time_s,fhr_bpm,uc_mmhg,fhr2_bpm,mhr_bpm", *lines])
    )
    for twin, start_s, names in (1, 200, ["single", "twins"]), (2, 600, ["twins"]):
        analyze_paths([tmp_path / "in"], tmp_path / "out", twin=twin)
        assert [row["recording"] for row in rows(tmp_path / "out/recordings.csv")] == names
        assert [round(float(row["start_s"])) for row in rows(tmp_path / "out/dips.csv")] == [start_s]


def test_wrong_calls_touch_nothing(tmp_path, labour):
    with pytest.raises(UsageError, match="no recordings here"):
        analyze_paths([tmp_path], tmp_path)
    with pytest.raises(UsageError, match="no such file"):
        analyze_paths([tmp_path / "absent"], tmp_path)
    (tmp_path / "dips.csv").write_text(labour(60).csv())
    with pytest.raises(UsageError, match="not ours and would be overwritten"):
        analyze_paths([tmp_path], tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["dips.csv"]


def test_the_package_is_light_and_never_imports_the_digitizer():
    code = (
        "import sys, analysis.common.errors; assert 'numpy' not in sys.modules\n"
        "from analysis import *; assert not {'cv2', 'digitize', 'matplotlib'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_manual_defines_every_column():
    manual = (Path(__file__).parents[2] / "docs/analysis-columns.md").read_text(encoding="utf-8")
    assert [column for columns in COLUMNS.values() for column in columns if f"`{column}`" not in manual] == []
