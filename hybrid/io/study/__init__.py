"""Study files: a network, and what may move in it."""
