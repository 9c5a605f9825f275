"""The `ctg` command: it parses, calls the library and prints."""
