"""A proven lower bound on the loss, by branch-and-bound on convex relaxations."""
