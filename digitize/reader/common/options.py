"""What the user may tell the reader about a page."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    from stencils.paper import Paper
    from stencils.stencil import Stencil


@dataclass(frozen=True, kw_only=True)
class Options:
    """Whatever is left out is worked out from the picture."""

    speed_cm_min: float | None = None
    paper: "Paper | None" = None
    stencil: "Stencil | None" = None
    default_speed_cm_min: float | None = None
    """Used only where nothing else gives a speed."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """Settles a printed date that has two readings."""
