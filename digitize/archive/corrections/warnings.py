"""The doubts that still hold when a recording has been accepted. A coarse picture stays coarse."""

from collections.abc import Sequence

from digitize.reader.common.arrays import Mask
from digitize.reader.common.doubt import Doubt

# These ask whether the reading is right, and acceptance answers them. All others say what the series lacks.
_QUESTIONS = {
    *("speed-conflict", "clock-disagrees", "speed-implausible", "speed-unsure", "time-lines"),
    *("clock-set", "stamp-unsure", "date-unsure", "date-order", "start-conflict"),
    *(
        "paper-conflict",
        "scale-unsure",
        "numbers-unclear",
        "grid-lost",
        "stencil-dots",
        "clicked-points",
        "set-by-hand",
    ),
    *("whose-trace", "traces-meet", "written-over", "stray-ink"),
    *("manifest", "page-order", "tape", "exposure-doubled"),
}
# Of a stretch that was erased or redrawn this far, the doubt spoke of values that are gone.
_MENDED_SHARE = 0.8


def lasting(doubts: Sequence[Doubt], corrected: Mask) -> tuple[Doubt, ...]:
    def is_mended(doubt: Doubt) -> bool:
        if doubt.start_s is None or doubt.end_s is None:
            return False
        stretch = corrected[int(doubt.start_s) : int(doubt.end_s)]
        return bool(stretch.size and stretch.mean() >= _MENDED_SHARE)

    return tuple(doubt for doubt in doubts if doubt.code not in _QUESTIONS and not is_mended(doubt))
