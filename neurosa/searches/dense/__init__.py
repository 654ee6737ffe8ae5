"""The search for dense problems."""
