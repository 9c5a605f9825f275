"""The start page: choose a folder, or go back to an archive."""
