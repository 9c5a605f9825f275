"""Results to take away: tables, exports and studies."""
