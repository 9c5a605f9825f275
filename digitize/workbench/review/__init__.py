"""`ctg review`: a local page on which a person checks and mends recordings."""
