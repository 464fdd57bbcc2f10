"""Use cases of a labelling session: questions and the ways to answer them."""
