"""The search for balanced partitions, which anneals coarsened graphs first."""
