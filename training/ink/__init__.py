"""Training of the ink segmenter. docs/simulator.md gives the commands."""
