"""Which recordings enter a study, in which group, and why the others do not."""
