"""What a user may say about a dataset: how to read it, and how to learn its geometry."""
