"""A folder of made-up births: their scans, their true signals and a table of outcomes."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.random import Generator
from PIL import Image

from analysis.common.atomic import replacing
from analysis.common.errors import UsageError
from analysis.common.tables.write import Cell, write_csv
from digitize.simulate import cases
from digitize.simulate.exposure import simulate_exposures
from digitize.simulate.signals import Signals
from stencils.stencil import EXPOSURE_S, load_stencil

KINDS = (*cases.KINDS, "stencil-photo", "stencil-film", "cohort")
OUTCOME_COLUMNS = ("id", "pH", "base_deficit", "apgar5", "simulated_kind", "speed_cm_min")
_STENCILS = {1: "dusseldorf-1cm", 2: "dusseldorf", 3: "dusseldorf-3cm"}
_FOLDERS = ("scans", "truth", "recordings")
_OWN_FILE = re.compile(r"SIM-\d{3,}(_\d{3})?\.(csv|jpg|png|tif)")
_COHORT_S = 3600
_STENCIL_DPI = 200
_JPEG_SIDE_PX = 65000


def write_dataset(
    folder: Path,
    kinds: Sequence[str],
    count: int,
    seed: int,
    *,
    speed: int | None = None,
    dpi: float | None = None,
    duration_s: float | None = None,
    severity: float = 0.4,
) -> Iterator[str]:
    """Write `count` recordings, taking `kinds` in turn, and yield the name of each when it is written.

    They replace an earlier simulation in `folder`. The table of outcomes is written last.
    """
    if unknown := [kind for kind in kinds if kind not in KINDS]:
        raise UsageError(f"--kind {unknown[0]}: no such kind; choose from {', '.join(KINDS)}")
    _clear(folder)
    rows = []
    for index, rng in enumerate(np.random.default_rng(seed).spawn(count)):
        name, kind = f"SIM-{index + 1:03}", kinds[index % len(kinds)]
        pathology, own_seed = rng.beta(0.9, 1.6), int(rng.integers(2**31))
        row = _outcome(pathology, rng) | {"id": name, "simulated_kind": kind}
        own_speed = speed or (2 if kind.startswith("stencil") else int(rng.integers(1, 4)))
        seconds = duration_s or _usual_s(kind, own_speed)
        signals = cases.usual_signals(kind, seconds, own_seed, severity, pathology)
        if kind == "cohort":
            _write_signals(folder / "recordings" / f"{name}.csv", signals)
        else:
            case = _draw(kind, name, own_seed, signals, own_speed, dpi, severity)
            _write_scans(folder / "scans", name, kind, case)
            _write_signals(folder / "truth" / f"{name}.csv", case.signals)
            row["speed_cm_min"] = own_speed
        rows.append(row)
        yield name
    write_csv(folder / "outcomes.csv", OUTCOME_COLUMNS, rows)


def _clear(folder: Path) -> None:
    """Remove an earlier simulation, but never mix made-up births with anything else."""
    outcomes = folder / "outcomes.csv"
    try:
        files = [file for name in _FOLDERS for file in (folder / name).glob("[!.]*")]
        others = [file for file in files if not _OWN_FILE.fullmatch(file.name)]
        if outcomes.exists() and not outcomes.read_bytes().startswith(",".join(OUTCOME_COLUMNS).encode()):
            others.append(outcomes)
        if others:
            raise UsageError(f"{others[0]}: this file is not from a simulation; give a new folder with -o")
        for file in (*files, outcomes):
            file.unlink(missing_ok=True)
    except OSError as error:
        raise UsageError(f"{folder}: cannot be used ({error.strerror}); give a new folder with -o") from None


def _usual_s(kind: str, speed: int) -> float:
    if kind == "cohort":
        return _COHORT_S
    return 2 * EXPOSURE_S if kind.startswith("stencil") else cases.usual_duration_s(kind, speed)


def _outcome(pathology: float, rng: Generator) -> dict[str, Cell]:
    """Tied to the dips loosely enough that no score can be perfect."""
    ph = 7.31 - 0.32 * pathology + rng.normal(0, 0.055)
    return {
        "pH": round(ph, 2),
        "base_deficit": round(2 + 35 * (7.31 - ph) + rng.normal(0, 1.5), 1),
        "apgar5": int(np.clip(round(10 - 10 * (7.3 - ph) + rng.normal(0, 0.8)), 0, 10)),
    }


def _draw(
    kind: str, name: str, seed: int, signals: Signals, speed: int, dpi: float | None, severity: float
) -> cases.Case:
    if kind in cases.KINDS:
        return cases.simulate_case(kind, seed, speed=speed, dpi=dpi, severity=severity, signals=signals)
    return simulate_exposures(
        "film" if kind == "stencil-film" else "photo",
        seed,
        stencil=load_stencil(_STENCILS[speed]),
        signals=signals,
        recording=name,
        px_per_mm=(dpi or _STENCIL_DPI) / cases.MM_PER_INCH,
        severity=severity,
    )


def _write_signals(path: Path, signals: Signals) -> None:
    traces = {"time_s": signals.time_s, "fhr_bpm": signals.fhr_bpm, "uc_mmhg": signals.uc_mmhg}
    if signals.fhr2_bpm is not None:
        traces["fhr2_bpm"] = signals.fhr2_bpm
    columns, samples = tuple(traces), np.column_stack(list(traces.values())).tolist()
    write_csv(path, columns, (dict(zip(columns, sample, strict=True)) for sample in samples))


def _write_scans(folder: Path, name: str, kind: str, case: cases.Case) -> None:
    """Each exposure is a file, found again by its tape; any other recording is one file."""
    first, *others = images = [Image.fromarray(picture.pixels) for picture in case.pictures]
    if kind.startswith("stencil"):
        for number, image in enumerate(images, 1):
            with replacing(folder / f"{name}_{number:03}.jpg") as draft:
                image.save(draft, quality=85)
    elif others:
        with replacing(folder / f"{name}.tif") as draft:
            first.save(draft, save_all=True, append_images=others, compression="jpeg", quality=85)
    elif kind in ("clean", "printout", "photocopy") or max(first.size) > _JPEG_SIDE_PX:
        with replacing(folder / f"{name}.png") as draft:
            (first.convert("1") if kind == "photocopy" else first).save(draft)
    else:
        with replacing(folder / f"{name}.jpg") as draft:
            first.save(draft, quality=85)
