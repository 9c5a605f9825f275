"""Pages to calibrations: where each millimetre of paper lies in the picture."""
