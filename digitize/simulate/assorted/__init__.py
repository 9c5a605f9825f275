"""Sheets far more varied than the everyday kinds, so that real paper falls among them."""

from digitize.simulate.assorted.looks import Fonts
from digitize.simulate.assorted.sheets import assorted_sheet

__all__ = ["Fonts", "assorted_sheet"]
