"""Step 5: state the rules, prices and limits as a shortest-path problem, and solve it."""
