"""Labels that come back in a file: read it, match its rows, find the edits, and record them."""
