"""What `ctg analyze` writes: tables, a plot and a page for each recording."""
