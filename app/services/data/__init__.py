"""Use cases of a dataset: adding, growing, archiving and exploring it, and recognising its exports."""
