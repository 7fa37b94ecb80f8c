"""The public functions and their result classes. Each function runs the steps of a plan in order."""
