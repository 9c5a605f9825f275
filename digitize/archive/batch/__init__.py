"""Whole archives: plan the work, spread it over workers, and resume it."""
