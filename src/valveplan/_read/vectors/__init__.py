"""Vector files, as shapes with fields."""
