"""Files of plain arrays, and what their names and shapes mean."""
