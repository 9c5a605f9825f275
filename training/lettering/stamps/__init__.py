"""Pictures and networks for the print step: one finds lines of print, and one spells them."""
