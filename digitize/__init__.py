"""Pictures of CTG paper to 1 Hz series."""

__version__ = "0.1.0"
