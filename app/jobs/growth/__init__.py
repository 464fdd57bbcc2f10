"""Adding rows to a dataset: read them as it was read, and store old and new as one."""
