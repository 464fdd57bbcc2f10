"""One labelling session: its answer log, what follows from it, and its next question."""
