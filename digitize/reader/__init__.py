"""Pictures to series, with a folder for each step. Pure: no files and no printing."""
