"""The search for sparse problems."""
