"""What a single column of a table holds, judged from its name and cells, and how to parse it."""
