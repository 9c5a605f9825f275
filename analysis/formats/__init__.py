"""Recordings from files: our own output, tables, WFDB and EDF."""
