"""Part the pens that write in the heart-rate panel. Whose heart each follows is not decided here."""
