"""From a line and options to a shortest-path problem, and its solution."""
