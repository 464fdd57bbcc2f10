"""Numerical tools that know nothing of labelling: array types, work in chunks, and eigensolvers."""
