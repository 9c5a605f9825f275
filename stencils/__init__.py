"""What a sheet looks like: stencils, chart papers and the identity tape."""

from stencils.definitions import DefinitionError
from stencils.paper import Paper, load_paper
from stencils.stencil import Stencil, load_stencil

__all__ = ["DefinitionError", "Paper", "Stencil", "load_paper", "load_stencil"]
