"""From the ink near one trace to the path of the pen that drew it."""
