"""What every package needs: errors, atomic writes, tables and HTML."""
