"""A study as files: the report, its figures, study.json and tidy tables."""
