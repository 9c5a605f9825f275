"""Read the print on straightened chart paper: the numbers of its scales, and the paper speed."""

from digitize.reader.print.scale_numbers import Number, read_numbers
from digitize.reader.print.speed import PrintedSpeed, read_speed, read_speeds

__all__ = ["Number", "PrintedSpeed", "read_numbers", "read_speed", "read_speeds"]
