"""The page on which a person checks and mends one recording."""
