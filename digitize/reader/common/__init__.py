"""What several steps of the reader need: its inputs, doubts, errors and the mesh."""
