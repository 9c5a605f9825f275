"""Files to pages of pixels."""
