"""Add rows to a dataset: read them as the first upload was read, and store the old and new rows as one."""
