"""Recordings in the formats of the field: WFDB, EDF+ and Parquet."""
