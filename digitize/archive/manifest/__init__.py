"""What the user knows about each file, given as a table."""
