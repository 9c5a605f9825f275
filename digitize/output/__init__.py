"""Public names for working on an output folder. The code is in `digitize.archive.stored`."""
