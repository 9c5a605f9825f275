"""A retrospective study: recordings and outcomes in, comparisons and a report out."""
