"""Writes a problem's network for other simulators."""
