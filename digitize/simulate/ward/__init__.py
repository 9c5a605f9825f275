"""Paper from a labour ward: runs of a recorder with a clock, Z-fold sheets, and what comes to lie on them."""

from digitize.simulate.ward.stamps import Stamp, StampStyle, random_stamp_style
from digitize.simulate.ward.strip import Run, Strip, draw_runs
from digitize.simulate.ward.zfold import ZFold

__all__ = ["Run", "Stamp", "StampStyle", "Strip", "ZFold", "draw_runs", "random_stamp_style"]
