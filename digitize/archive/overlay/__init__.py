"""Each page with what was read drawn over it."""
