"""Reads CSV files, text files and workbooks as tables with named columns."""
