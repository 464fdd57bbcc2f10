"""A labelling session's classes."""
