"""The segments of several pages or exposures to one recording."""
