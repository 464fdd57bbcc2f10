"""Preparation: the slow work on a dataset, in a process of its own."""
