"""A validation as files: validation.json and validation.html."""
