"""Makes a network's state a valid solution, and improves it by local search."""
