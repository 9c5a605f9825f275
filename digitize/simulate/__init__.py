"""Strips with known signals, aged and captured in simulation."""

from digitize.simulate.cases import KINDS, Case, simulate_case
from digitize.simulate.picture import Picture
from digitize.simulate.sheet import Sheet, draw_strip
from digitize.simulate.signals import Signals, lifelike, random_levels
from digitize.simulate.style import Style, random_paper, random_style

__all__ = [
    "KINDS",
    "Case",
    "Picture",
    "Sheet",
    "Signals",
    "Style",
    "draw_strip",
    "lifelike",
    "random_levels",
    "random_paper",
    "random_style",
    "simulate_case",
]
