"""Lanes for studies: plain replicas with any noise, on any chip, under `sweep` or `random`."""
