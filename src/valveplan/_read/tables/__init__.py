"""CSV, text and workbooks, as named columns."""
