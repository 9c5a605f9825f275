"""What a reviewer changed: the file that holds it, and how it is laid over the automatic result."""
