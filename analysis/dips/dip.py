"""A measured dip."""

from collections.abc import Mapping
from dataclasses import dataclass

from analysis.dips.six_lines import SixLines
from analysis.events.contractions import Contraction
from analysis.series import Span


@dataclass(frozen=True)
class Dip:
    span: Span
    """From A to F; as it was found or marked where no lines could be fitted."""
    lines: SixLines | None
    before: Span | None
    after: Span | None
    """The baseline stretches; None where there is no room for one."""
    contraction: Contraction | None
    parameters: Mapping[str, float]
    """By the names in `parameters.PARAMETERS`; NaN where one rests on too little signal."""
    reasons: tuple[str, ...] = ()
    """Why parameters are empty."""
    edited: bool = False
    unseen: frozenset[str] = frozenset()
    """Of fall, floor and recovery, those where the signal breaks off. Their lines mean nothing."""

    @property
    def nadir_s(self) -> float:
        """The middle of the floor."""
        start, end = (self.lines.b_s, self.lines.c_s) if self.lines else self.span
        return (start + end) / 2
