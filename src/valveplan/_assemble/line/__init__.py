"""What builds a line: a route or a profile table, its elevations and its attributes."""
