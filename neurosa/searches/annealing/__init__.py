"""What the searches share: restarts, reheating and merging."""
