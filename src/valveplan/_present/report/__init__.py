"""Builds self-contained web pages. Figures are plain dictionaries in plotly's schema, which are quick to build."""
