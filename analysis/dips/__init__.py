"""The 1974 description of a dip: six lines, their parameters, and the scores Y and Z."""
