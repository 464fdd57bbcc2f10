"""The experiments of Maggioni and Murphy's paper, redrawn."""
