"""The machinery under the use cases: what the log adds up to, how it is changed, and what is cached."""
