import csv

import numpy as np
import pytest
from PIL import Image
from typer.testing import CliRunner

from analysis.common.errors import UsageError
from digitize.cli.app import app


def simulate(folder, options):
    result = CliRunner().invoke(
        app, ["simulate", "-o", str(folder), *options.split()], catch_exceptions=False
    )
    assert result.exit_code == 0, result.output
    with (folder / "outcomes.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def contents(folder):
    return {file.relative_to(folder).as_posix(): file.read_bytes() for file in folder.rglob("*.*")}


def test_scans_truth_and_outcomes_belong_together(tmp_path):
    options = "--kind photocopy --kind stencil-film --kind pages --minutes 12 --speed 1 --dpi 80"
    rows = simulate(tmp_path, options)
    assert [(row["id"], row["speed_cm_min"]) for row in rows] == [(f"SIM-00{k}", "1") for k in (1, 2, 3)]
    scans = sorted(file.name for file in (tmp_path / "scans").iterdir())
    assert scans == ["SIM-001.png", "SIM-002_001.jpg", "SIM-002_002.jpg", "SIM-003.tif"]
    with Image.open(tmp_path / "scans" / "SIM-003.tif") as pages:
        assert pages.n_frames == 2
    truth = np.genfromtxt(tmp_path / "truth" / "SIM-002.csv", delimiter=",", names=True)
    assert truth.dtype.names == ("time_s", "fhr_bpm", "uc_mmhg")
    assert truth["time_s"][-1] == 719.75


def test_a_second_run_replaces_the_first(tmp_path):
    simulate(tmp_path / "a", "--kind lowres --count 2 --minutes 3 --seed 1")
    for name in "ab":
        simulate(tmp_path / name, "--kind clean --minutes 3 --dpi 60")
    assert contents(tmp_path / "a") == contents(tmp_path / "b")


def test_a_cohort_ties_its_outcomes_to_its_dips(tmp_path):
    rows = simulate(tmp_path, "--kind cohort --count 24 --minutes 20 --severity 0")
    rates = [
        np.loadtxt(tmp_path / "recordings" / f"{row['id']}.csv", delimiter=",", skiprows=1)[:, 1]
        for row in rows
    ]
    depths = [np.median(rate) - np.percentile(rate, 5) for rate in rates]
    assert -0.95 < np.corrcoef(depths, [float(row["pH"]) for row in rows])[0, 1] < -0.3
    assert not (tmp_path / "scans").exists()


@pytest.mark.parametrize("name", ["outcomes.csv", "scans/strip 7.jpg"])
def test_real_files_are_left_alone(tmp_path, name):
    (tmp_path / "scans").mkdir()
    (tmp_path / name).write_bytes(b"id,pH")
    with pytest.raises(UsageError, match="not from a simulation"):
        simulate(tmp_path, "--kind cohort")
    assert contents(tmp_path) == {name: b"id,pH"}


def test_an_unknown_kind_is_named(tmp_path):
    with pytest.raises(UsageError, match="fax: no such kind; choose from clean"):
        simulate(tmp_path, "--kind fax")
