"""The trace as clinical guidelines read it: FIGO 2015, and the NICHD's three categories of 2008."""
