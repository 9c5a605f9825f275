"""Fit the analysis's small models to the expert labels of the FHRMA data sets."""
