"""From pen tracks and a timeline to a value for each second, with what speaks against it."""
