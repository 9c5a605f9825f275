"""PDF pages, through PDFium: a scan pixel for pixel, a drawing at a fixed resolution."""
