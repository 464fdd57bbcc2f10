"""Array types, and working in blocks and chunks."""
