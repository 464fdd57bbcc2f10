"""Keeping data: one dataset as an archive, and a whole data folder as a backup."""
