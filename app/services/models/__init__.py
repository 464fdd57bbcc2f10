"""Frozen models: making and keeping them, and labelling new rows with them."""
