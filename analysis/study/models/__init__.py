"""Models that give each recording one score, and their judgement out of fold."""
