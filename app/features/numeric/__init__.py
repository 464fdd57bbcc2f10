"""What is done to a matrix of numbers before rows are compared: filling gaps, scaling and reducing it."""
