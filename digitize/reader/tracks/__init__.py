"""Which path each nib took, in paper millimetres."""
