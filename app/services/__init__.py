"""Use cases and their transactions. The API and the pages both call these."""
