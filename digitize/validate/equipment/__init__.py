"""The printed test strip, by which an archive validates its own scanner or camera."""
