"""The search for partitions."""
