"""A calibrated strip to its values, one scan line for each second."""
