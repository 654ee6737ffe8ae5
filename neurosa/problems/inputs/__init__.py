"""Turns what users have, such as dicts, frames and matrices, into checked arrays."""
