"""Read the print on chart paper: the numbers of its scales here, and its stamps in `strip.read_print`."""

from digitize.reader.print.scale_numbers import Number, read_numbers

__all__ = ["Number", "read_numbers"]
