"""Geography that every step uses: coordinate systems, and a route as a line with chainage."""
