"""Which lines are stamps and sheet numbers, and what can be trusted in them."""
