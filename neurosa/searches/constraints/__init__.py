"""The search for problems with sums."""
