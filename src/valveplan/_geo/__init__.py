"""Places on the Earth: coordinate systems, and a route as a line with chainage. Every step uses these."""
