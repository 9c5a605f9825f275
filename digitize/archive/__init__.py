"""What is stored, and how a batch fills it."""
