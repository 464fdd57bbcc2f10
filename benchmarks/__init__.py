"""Measurements beside peer libraries. Run each as `python -m benchmarks.NAME`."""
