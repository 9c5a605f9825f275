"""How fast the paper ran."""
