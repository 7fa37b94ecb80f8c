"""Self-contained pages. Figures are plain dictionaries in plotly's schema, which are quick to build."""
