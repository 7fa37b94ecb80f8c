"""Step 6: explain a layout with summaries, tables, warnings and what-if solves."""
