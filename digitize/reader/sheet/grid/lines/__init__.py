"""Find the grid's lines: straighten the picture, then count them off. No line has a value yet."""
