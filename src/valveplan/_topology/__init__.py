"""Step 2: join the parts of a layer into one route, or split a network into lines."""
