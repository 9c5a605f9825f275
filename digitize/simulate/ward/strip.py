"""One length of paper on which a recorder ran several times, and the case that it makes, whole or torn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np

from digitize.reader.common.arrays import Floats
from digitize.simulate.case import Case
from digitize.simulate.picture import piece
from digitize.simulate.sheet import Sheet, blank_sheet, write_signals
from digitize.simulate.signals import RATE_HZ, Signals
from digitize.simulate.style import Style
from digitize.simulate.ward.stamps import Stamp, StampStyle, write_stamps
from digitize.simulate.ward.zfold import ZFold
from stencils.paper import Paper

_USUAL_STAMPS, _USUAL_ZFOLD = StampStyle(), ZFold()


@dataclass(frozen=True)
class Run:
    """The recorder from a start, or from a change of its speed or clock, to the next."""

    signals: Signals
    speed_cm_min: float
    clock: datetime | None = None
    """What the clock shows at the start. None: it ran on from the run before."""
    pause_s: float | None = None
    """True time since the run before ended. None: what the clocks say. Give both for a clock that was set."""
    blank_mm: float = 0.0
    """Paper fed through before this run."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Strip(Sheet):
    """A sheet with a calibration for each run, whose `signals` lie on the true timeline."""

    paper: Paper
    style: Style
    zfold: ZFold | None
    stamp_style: StampStyle | None
    stamps: tuple[Stamp, ...]
    start_time: datetime
    speed_cm_min: float
    """As set at the start. The calibrations hold the speeds at which the paper really ran."""

    @property
    def edges_mm(self) -> Floats:
        return self.zfold.edges_mm(self) if self.zfold else np.array(self.ends_mm)

    @property
    def sheet_count(self) -> int:
        return len(self.edges_mm) - 1

    def case(self, sheets: Sequence[int] | None = None) -> Case:
        """The whole strip as one picture, or torn at its folds with a picture for each of `sheets`.

        They count from 0 and may be in any order, left out or repeated. The truth is empty for the lost ones;
        it starts and ends with what is left.
        """
        whole = Case(
            (self.showing(self.pixels),),
            self.signals,
            self.paper,
            self.style,
            self.speed_cm_min,
            self.start_time if self.stamps else None,
            self.runs_s,
            speed_is_stamped=self.stamp_style is not None and "{speed" in self.stamp_style.text,
        )
        if sheets is None:
            return whole
        if not len(sheets) or not set(sheets) <= set(range(self.sheet_count)):
            raise ValueError(f"sheets must be some of 0 to {self.sheet_count - 1}, got {list(sheets)}")
        edges_px = np.round((self.edges_mm - self.origin_mm[0]) * self.px_per_mm).astype(int).tolist()
        pieces = [piece(self, left, right) for left, right in pairwise(edges_px)]
        time_s = self.signals.time_s
        kept = np.isin(np.searchsorted(self.edges_mm[1:-1], self.x_mm(time_s), side="right"), sheets)
        kept &= np.any([(start <= time_s) & (time_s < end) for start, end in self.runs_s], axis=0)
        if not kept.any():
            raise ValueError(f"nothing is written on sheets {list(sheets)}")
        first_s, end_s = float(time_s[kept][0]), float(time_s[kept][-1]) + 1 / RATE_HZ
        return replace(
            whole,
            pictures=tuple(pieces[index] for index in sheets),
            signals=self.signals.without(~kept).between(first_s, end_s),
            start_time=whole.start_time and whole.start_time + timedelta(seconds=first_s),
            runs_s=tuple(
                (max(start, first_s) - first_s, min(end, end_s) - first_s)
                for start, end in self.runs_s
                if end > first_s and start < end_s
            ),
            sheets=tuple(int(index) for index in sheets),
        )


def draw_runs(
    runs: Sequence[Run],
    paper: Paper,
    style: Style | None = None,
    px_per_mm: float = 200 / 25.4,
    *,
    stamps: StampStyle | None = _USUAL_STAMPS,
    zfold: ZFold | None = _USUAL_ZFOLD,
    feed: float = 1.0,
    start_mm: float = 0.0,
    lead_mm: float = 0.0,
) -> Strip:
    """The paper as it leaves the recorder. It runs at `feed` times the speed that is set and printed.

    The first run begins at x = `start_mm`. `lead_mm` of unwritten paper precede and follow the traces.
    """
    style = style or Style()
    if zfold:
        # A second running number would contradict the sheets' own.
        style = replace(style, maker_text=style.maker_text.format(number="REF 7000"))
    clocks, runs_s = _timeline(runs)
    placed, x_mm = [], start_mm
    for run in runs:
        placed.append((x_mm + run.blank_mm, run.signals.duration_s, feed * run.speed_cm_min))
        x_mm += run.blank_mm + run.signals.duration_s * feed * run.speed_cm_min / 6
    ends_mm = start_mm - lead_mm, x_mm + lead_mm
    sheet = blank_sheet(_joined(runs, runs_s), paper, style, px_per_mm, ends_mm, placed)
    sheet = replace(sheet, runs_s=runs_s)
    if zfold:
        zfold.print_on(sheet, style)
    write_signals(sheet, style)
    starts = [(clock, run.speed_cm_min) for clock, run in zip(clocks, runs, strict=True)]
    return Strip(
        **vars(sheet),
        paper=paper,
        style=style,
        zfold=zfold,
        stamp_style=stamps,
        stamps=write_stamps(sheet, starts, stamps, style.uc_colour) if stamps else (),
        start_time=clocks[0],
        speed_cm_min=runs[0].speed_cm_min,
    )


def _timeline(runs: Sequence[Run]) -> tuple[list[datetime], tuple[tuple[float, float], ...]]:
    """Each run's clock at its start, and its start and end in true seconds."""
    if not runs or runs[0].clock is None:
        raise ValueError("the first run needs a clock")
    clocks, runs_s = [runs[0].clock], [(0.0, runs[0].signals.duration_s)]
    for before, run in pairwise(runs):
        stopped = clocks[-1] + timedelta(seconds=before.signals.duration_s)
        clock = run.clock or stopped + timedelta(seconds=run.pause_s or 0)
        pause_s = (clock - stopped).total_seconds() if run.pause_s is None else run.pause_s
        if pause_s < 0:
            raise ValueError(f"a run starts at {clock}, before {stopped}; give pause_s if the clock was set")
        start_s = runs_s[-1][1] + round(pause_s * RATE_HZ) / RATE_HZ
        clocks.append(clock)
        runs_s.append((start_s, start_s + run.signals.duration_s))
    return clocks, tuple(runs_s)


def _joined(runs: Sequence[Run], runs_s: Sequence[tuple[float, float]]) -> Signals:
    fhr, uc, second = np.full((3, round(runs_s[-1][1] * RATE_HZ)), np.nan)
    movements: list[tuple[float, float]] = []
    for run, (start_s, end_s) in zip(runs, runs_s, strict=True):
        own = slice(round(start_s * RATE_HZ), round(end_s * RATE_HZ))
        fhr[own], uc[own] = run.signals.fhr_bpm, run.signals.uc_mmhg
        if run.signals.fhr2_bpm is not None:
            second[own] = run.signals.fhr2_bpm
        last_s = end_s - 1 / RATE_HZ
        movements += [(start_s + on, min(start_s + off, last_s)) for on, off in run.signals.movements_s]
        if run.blank_mm and start_s:
            # The pens lift while the paper is fed, even with no pause.
            fhr[own.start - 1] = uc[own.start - 1] = second[own.start - 1] = np.nan
    two_rates = any(run.signals.fhr2_bpm is not None for run in runs)
    return Signals(fhr, uc, second if two_rates else None, tuple(movements))
