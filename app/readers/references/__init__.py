"""References, as databases and reference managers export them. Each is a row."""
