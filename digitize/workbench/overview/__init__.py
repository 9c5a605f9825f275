"""The whole archive at a glance, and what is done to many recordings at once."""
