"""What the stamps say of the time of day and the date."""
