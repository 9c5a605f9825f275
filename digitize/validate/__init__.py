"""Proof, on known signals, that values and amplitudes survive digitizing."""
