"""Which pages follow each other, overlap, or have something missing between them."""
