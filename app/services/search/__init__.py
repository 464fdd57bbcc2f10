"""Finding rows: by words, by a column's value, by number, by meaning and by likeness."""
