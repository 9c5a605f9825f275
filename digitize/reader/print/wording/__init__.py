"""What a line of print says: times, dates, speeds and modes. Works on text alone."""
