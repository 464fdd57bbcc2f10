"""A language model as the first pass: its prompt, and the runs that send rows to it."""
