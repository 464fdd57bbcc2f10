"""Looking back over rows, answers and annotators."""
