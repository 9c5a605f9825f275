"""What earlier runs left in an output folder: each recording's files, and how they were asked for."""
