"""Readers of 0/1 programs. Whatever a file holds is read as it stands, or refused by name."""
