"""Runs the Gset and NeuroBench suites, for `neurosa bench`. Nothing here is public."""
