"""Lines of print and their places on the paper, from pixels or from a PDF's text."""
