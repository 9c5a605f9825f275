"""Pictures of one recording, with the truth behind them."""

from dataclasses import dataclass
from datetime import datetime

from digitize.reader.common.options import Options
from digitize.simulate.picture import Picture
from digitize.simulate.signals import Signals
from digitize.simulate.style import Style
from stencils.paper import Paper


@dataclass(frozen=True, eq=False)
class Case:
    """One recording. Every picture carries the true calibration of each strip or run on it."""

    pictures: tuple[Picture, ...]
    signals: Signals
    """On the true timeline: NaN in pauses, on lost sheets and under whatever hides the trace."""
    paper: Paper
    style: Style
    speed_cm_min: float
    """At the start."""
    start_time: datetime | None = None
    """The recorder's clock at time 0, where the paper shows that clock."""
    runs_s: tuple[tuple[float, float], ...] = ()
    """Start and end of each run of the recorder. Empty for the kinds that have no clock."""
    sheets: tuple[int, ...] = ()
    """For a torn strip, which sheet each picture shows, counted from 0."""
    speed_is_stamped: bool = False

    @property
    def options(self) -> Options:
        """What a user would tell the reader."""
        return Options() if self.speed_is_stamped else Options(speed_cm_min=self.speed_cm_min)
