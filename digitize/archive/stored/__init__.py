"""The output folder: its stored formats, its overlays, and how it changes without losing anything."""
