"""Guesses about single columns of a table, from their names and their cells."""
