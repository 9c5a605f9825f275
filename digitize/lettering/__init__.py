"""Read the print on straightened chart paper: the numbers of its scales, and the paper speed."""

from digitize.lettering.scale_numbers import Number, read_numbers
from digitize.lettering.speed import PrintedSpeed, read_speed, read_speeds

__all__ = ["Number", "PrintedSpeed", "read_numbers", "read_speed", "read_speeds"]
