"""The report's figures, each as the address of an embedded picture."""

import base64
import io
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.study.report.labels import LABELS as STUDY_LABELS
from digitize.reader.common.arrays import Floats
from digitize.validate.agreement import BAND_EDGES_HZ, kept_by_frequency, limits_of_agreement
from digitize.validate.checks import FEWEST_DIPS, MOST_SWING_ERROR
from digitize.validate.dips import Y_NAMES, StudyView
from digitize.validate.report.document import judged_groups, pooled
from digitize.validate.run import Validation
from digitize.validate.sampling import RANGE_BPM, Curve
from digitize.validate.trials import Trial

LABELS = STUDY_LABELS | dict(
    zip(Y_NAMES, ("Y, weights for late dips", "Y, weights for all dips"), strict=True)
)
_TRUE = "#555555"
_DIGITIZERS = {"pen": ("Digitized", "#0072b2"), "averaging": ("Averaging control", "#d55e00")}
_GROUPS = {"random": "Random curves", "labour": "Labour"}
_LOOK: dict[Any, Any] = {
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "font.size": 8.5,
    "legend.frameon": False,
    "svg.hashsalt": "ctg",
}
_SHOWN_S = 60
_MOST_POINTS = 20_000


def draw_figures(validation: Validation) -> dict[str, str]:
    """A figure with nothing in it is left out."""
    with matplotlib.rc_context(_LOOK):
        figures = {"sampling": _sampling(validation.curves), "tracking": _tracking(validation.trials)}
        groups = judged_groups(validation.trials)
        figures |= {name: _group(name, trials) for name, trials in groups.items()}
        if groups:
            figures["frequency"] = _frequency(groups)
        if validation.study.pen.matched:
            figures["dips"] = _dips(validation.study)
        return {name: _address(figure) for name, figure in figures.items()}


def _layout(mosaic: str, height_in: float) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, height_in))
    spacing = {"wspace": 0.3, "hspace": 0.55, "left": 0.065, "right": 0.98}
    spacing |= {"bottom": 0.5 / height_in, "top": 1 - 0.3 / height_in}
    return figure, list(figure.subplot_mosaic(mosaic, gridspec_kw=spacing).values())


def _address(figure: Figure) -> str:
    file = io.BytesIO()
    figure.savefig(file, format="svg", dpi=150, metadata={"Creator": None, "Date": None})
    return f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"


def _sampling(curves: Sequence[Curve]) -> Figure:
    figure, panels = _layout("aab;ccd;eef", 5.6)
    colours = _TRUE, *(colour for _, colour in _DIGITIZERS.values())
    limits = RANGE_BPM[0] - 3, RANGE_BPM[1] + 3
    for curve, colour, line, bars in zip(curves, colours, panels[::2], panels[1::2], strict=True):
        shown = curve.fhr_bpm[: _SHOWN_S * curve.rate_hz]
        line.plot(np.arange(len(shown)) / curve.rate_hz, shown, color=colour, linewidth=0.9)
        line.set(title=f"{curve.name.capitalize()}, {curve.rate_hz} Hz", ylabel="bpm", ylim=limits)
        line.set_xlim(0, _SHOWN_S)
        counts, edges = np.histogram(curve.fhr_bpm, 20, RANGE_BPM)
        bars.stairs(100 * counts / counts.sum(), edges, fill=True, color=colour, orientation="horizontal")
        bars.axvline(100 / len(counts), color="#111", linestyle=":", linewidth=0.9)
        bars.set(title=f"Standard deviation {curve.sd_bpm:.1f} bpm", xlim=(0, 15), ylim=limits)
    panels[-2].set_xlabel("seconds")
    panels[-1].set_xlabel("% of values")
    return figure


def _group(name: str, trials: Sequence[Trial]) -> Figure:
    """A stretch of the worst strip, a Bland-Altman plot for each digitizer, and the histograms."""
    figure, (line, *scatters, bars) = _layout("aaa;bcd", 5.2)
    _stretch(line, max(trials, key=lambda trial: trial.pen.fhr.mean_error))
    pairs = {key: pooled([getattr(trial, key).fhr for trial in trials]) for key in _DIGITIZERS}
    reach = max(1.5 * np.percentile(np.abs(read - true), 99) for true, read in pairs.values())
    drawn = pairs["pen"][0]
    edges = np.linspace(*RANGE_BPM, 21) if name == "random" else np.histogram_bin_edges(drawn, 30)
    bars.stairs(100 * np.histogram(drawn, edges)[0] / len(drawn), edges, fill=True, color="#d4d4d4")
    for axes, (key, (label, colour)) in zip(scatters, _DIGITIZERS.items(), strict=True):
        true, read = pairs[key]
        every = len(true) // _MOST_POINTS + 1
        points = ((true + read) / 2)[::every], (read - true)[::every]
        axes.plot(*points, ".", color=colour, markersize=2, alpha=0.3, markeredgewidth=0, rasterized=True)
        _limit_lines(axes, read - true)
        axes.set(title=label, xlabel="mean of both, bpm", ylabel="less the truth, bpm", ylim=(-reach, reach))
        bars.stairs(100 * np.histogram(read, edges)[0] / len(read), edges, color=colour, linewidth=1.3)
    bars.set(title="Histograms; the truth in grey", xlabel="bpm", ylabel="% of seconds")
    return figure


def _stretch(axes: Axes, trial: Trial) -> None:
    first_s = len(trial.pen.fhr.read) // 2
    seconds = np.arange(first_s, min(first_s + 2 * _SHOWN_S, len(trial.pen.fhr.read)))
    time_s = trial.signals.time_s - trial.shift_s
    shown = (time_s >= seconds[0]) & (time_s <= seconds[-1])
    axes.plot(time_s[shown], trial.signals.fhr_bpm[shown], color=_TRUE, linewidth=0.8, label="Drawn")
    for key, (label, colour) in reversed(_DIGITIZERS.items()):
        axes.plot(
            seconds, getattr(trial, key).fhr.read[seconds], ".", color=colour, markersize=4, label=label
        )
    axes.set(xlabel="seconds", ylabel="bpm", xlim=(seconds[0] - 1, seconds[-1] + 1))
    axes.set_title("From the strip with the largest error")
    axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.97))


def _limit_lines(axes: Axes, differences: Floats) -> None:
    limits = limits_of_agreement(differences)
    for level, style in (limits.bias, "-"), (limits.lower, "--"), (limits.upper, "--"):
        axes.axhline(level, color="#111", linewidth=0.7, linestyle=style)


def _frequency(groups: dict[str, list[Trial]]) -> Figure:
    speeds = sorted({trial.condition.speed_cm_min for trials in groups.values() for trial in trials})
    figure, panels = _layout("abc"[: len(speeds)], 3.0)
    edges = np.array(BAND_EDGES_HZ)
    for axes, speed in zip(panels, speeds, strict=True):
        axes.axhline(100, color="#bbb", linewidth=0.8)
        for name, trials in groups.items():
            alike = [trial for trial in trials if trial.condition.speed_cm_min == speed]
            for key, (_, colour) in _DIGITIZERS.items():
                kept = kept_by_frequency(getattr(trial, key).fhr for trial in alike)
                label = _GROUPS[name] if key == "pen" else None
                style = "o-" if name == "labour" else "s--"
                axes.plot(
                    (edges[1:] + edges[:-1]) / 2, 100 * kept, style, color=colour, ms=3, lw=1.1, label=label
                )
        axes.set(title=f"{speed} cm/min", xlabel="Hz", xlim=(0, 0.5), ylim=(0, 115))
    panels[0].set_ylabel("amplitude kept, %")
    panels[-1].legend(loc="lower left")
    return figure


def _dips(study: StudyView) -> Figure:
    figure, panels = _layout("abc", 3.0)
    y_name = max(
        Y_NAMES,
        key=lambda name: (len(study.pen.parameters[name].true) >= FEWEST_DIPS // 2, name == Y_NAMES[0]),
    )
    for axes, name in zip(panels, ("fluctuation_within_bpm", "amplitude_bpm", y_name), strict=True):
        for key, (label, colour) in reversed(_DIGITIZERS.items()):
            paired = getattr(study, key).parameters[name]
            axes.plot(
                (paired.true + paired.read) / 2, paired.read - paired.true, ".", color=colour, label=label
            )
        if len((paired := study.pen.parameters[name]).true):
            _limit_lines(axes, paired.read - paired.true)
        axes.set(title=LABELS[name], xlabel="mean of both")
    panels[0].set_ylabel("less the truth")
    return figure


def _tracking(trials: Sequence[Trial]) -> Figure:
    figure, panels = _layout("ab", 3.8)
    for axes, (key, (label, colour)) in zip(panels, _DIGITIZERS.items(), strict=True):
        ends, reach = np.array([50, 110]), 100 * MOST_SWING_ERROR
        axes.fill_between(ends, ends - reach, ends + reach, color="#ececec", lw=0)
        for name, marker, ok in ("marked ok", "o", True), ("marked for review", "x", False):
            results = [getattr(trial, key) for trial in trials if (trial.status == "ok") == ok]
            points = ([100 * r.fhr.swing for r in results], [100 * r.kept for r in results])
            axes.plot(*points, marker, color=colour if ok else "#111", markersize=4, alpha=0.75, label=name)
        axes.set(title=label, xlabel="fluctuation truly kept, %", ylabel="kept by its own check, %")
    panels[0].legend(loc="upper left")
    return figure
