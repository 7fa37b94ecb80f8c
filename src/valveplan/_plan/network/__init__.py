"""Plans many lines together, under a budget or a valve limit that they share."""
