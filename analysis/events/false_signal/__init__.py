"""Stretches whose heart rate is not the fetus's. They are emptied, never repaired."""
