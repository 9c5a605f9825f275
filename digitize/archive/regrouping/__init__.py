"""Recordings that a person splits or merges. They are made from stored readings, and need no picture."""
