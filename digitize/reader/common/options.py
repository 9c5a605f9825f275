"""What the user may tell the reader about a page."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from stencils.paper import Paper
    from stencils.stencil import Stencil


@dataclass(frozen=True, kw_only=True)
class Options:
    """Whatever is left out is worked out from the picture."""

    speed_cm_min: float | None = None
    paper: "Paper | None" = None
    stencil: "Stencil | None" = None
