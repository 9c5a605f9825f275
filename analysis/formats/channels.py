"""Tell the channels of a file by their names, and bring them to 1 Hz."""

import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

from analysis.common.arrays import Floats
from analysis.common.errors import InputError
from analysis.common.tables import name_key
from analysis.recording import Recording

# In order of preference. A unit after the name is ignored.
NAMES = {
    "fhr": (
        *("fhr", "fhr1", "fhra", "fetalheartrate", "fetalheartrate1", "foetalheartrate", "fetalhr"),
        *("fhf", "fhf1", "rcf", "fcf", "heartrate", "hr1", "hr", "herzfrequenz", "bpm"),
    ),
    "uc": (
        *("uc", "toco", "toko", "iup", "ua", "up", "uterineactivity", "uterinecontractions"),
        *("uterinecontraction", "uterinepressure", "contractions", "contraction", "wehen", "pressure"),
    ),
    "fhr2": ("fhr2", "fhrb", "hr2", "mhr", "maternalheartrate"),
    "movement": ("movement", "movements", "fm", "fmp", "fetalmovement", "fetalmovements"),
}
MMHG_PER_KPA = 7.50062
PLAUSIBLE_MEDIAN_BPM = (30, 250)
MAX_STEP_S = 5.0
MAX_DURATION_S = 14 * 86_400
_UNIT = re.compile(
    r"\s*[(\[]([^()\[\]]*)[)\]]\s*$|[\s_./-]+(?:in\s+)?(bpm|mm ?hg|kpa|ms|s|secs?|seconds|min|minutes)$", re.I
)

Signal = tuple[Floats, Floats]
"""Times in seconds from the start, and values."""


class NotARecordingError(InputError):
    """The file is sound, but holds something else, such as outcomes."""


def split_unit(label: str) -> tuple[str, str]:
    """`FHR (bpm)` gives `fhr` and `bpm`."""
    unit = _UNIT.search(label)
    if unit is None or not unit.start():
        return name_key(label), ""
    name, inner_unit = split_unit(label[: unit.start()])
    return name, inner_unit or name_key(unit[1] or unit[2] or "")


def find_label(labels: Sequence[str], names: Sequence[str], path: Path) -> int | None:
    keys = [split_unit(label)[0] for label in labels]
    for name in names:
        found = [i for i, key in enumerate(keys) if key == name]
        if len(found) > 1:
            both = " and ".join(repr(labels[i]) for i in found)
            raise InputError(f"{path}: {both} name the same channel; rename or remove one")
        if found:
            return found[0]
    return None


def require_heart_rate(labels: Sequence[str], path: Path) -> None:
    if find_label(labels, NAMES["fhr"], path) is None:
        listed = ", ".join(repr(label[:30]) for label in labels[:8])
        raise NotARecordingError(f"{path}: no heart rate among {listed}; call it FHR or fhr_bpm")


def assemble(
    path: Path,
    name: str,
    labels: Sequence[str],
    signal: Callable[[int], Signal],
    metadata: Mapping[str, str],
) -> Recording:
    """A recording from the channels that `labels` name; `signal` reads one by its number."""
    require_heart_rate(labels, path)
    found = {role: i for role, names in NAMES.items() if (i := find_label(labels, names, path)) is not None}
    signals = {role: signal(i) for role, i in found.items()}
    time_s, values = signals["fhr"]
    if not len(values):
        raise InputError(f"{path}: it holds no samples")
    if time_s[-1] > MAX_DURATION_S:
        raise InputError(f"{path}: it spans {time_s[-1] / 86_400:.0f} days; check its times, or split it")
    if _step_s(time_s) > MAX_STEP_S:
        raise InputError(
            f"{path}: its samples lie {_step_s(time_s):g} s apart; "
            "if the time is in milliseconds, call it time_ms"
        )
    beating = values[values > 0]
    if len(beating) and not PLAUSIBLE_MEDIAN_BPM[0] <= np.median(beating) <= PLAUSIBLE_MEDIAN_BPM[1]:
        raise InputError(
            f"{path}: {labels[found['fhr']]!r} is mostly near {np.median(beating):g}; "
            "convert it to beats a minute"
        )
    length = int(time_s[-1] + max(1e-3, _step_s(time_s) / 2 - 0.5)) + 1
    series = {role: sample_each_second(*signals[role], length) for role in signals if role != "movement"}
    rates = {
        role: np.where(series[role] > 0, series[role], np.nan) for role in ("fhr", "fhr2") if role in series
    }
    uc_mmhg = series.get("uc", np.full(length, np.nan))
    if "uc" in found and split_unit(labels[found["uc"]])[1] == "kpa":
        uc_mmhg = uc_mmhg * MMHG_PER_KPA
    movement = None
    if "movement" in signals:  # a mark is an event: it is kept even if it falls between two seconds
        marked_s, marks = signals["movement"]
        movement = np.isin(np.arange(length), (marked_s[marks > 0] + 1e-6).astype(np.intp))
    return Recording(name, rates["fhr"], uc_mmhg, movement, rates.get("fhr2"), metadata)


def sample_each_second(time_s: Floats, values: Floats, length: int) -> Floats:
    """The sample nearest to each whole second, never a mean; NaN where none is near."""
    seconds = np.arange(length)
    nearest = np.searchsorted((time_s[1:] + time_s[:-1]) / 2, seconds - 1e-6)
    near = np.abs(time_s[nearest] - seconds) <= max(0.5, 0.55 * _step_s(time_s))
    return np.where(near & np.isfinite(values[nearest]), values[nearest], np.nan)


def _step_s(time_s: Floats) -> float:
    return float(np.median(np.diff(time_s))) if len(time_s) > 1 else 1.0
