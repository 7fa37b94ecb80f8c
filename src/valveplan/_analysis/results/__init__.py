"""What is made of a solution: summaries, warnings, frames and files."""
