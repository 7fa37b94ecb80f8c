"""A whole layer planned in one run: its lines side by side, under limits that they share."""
