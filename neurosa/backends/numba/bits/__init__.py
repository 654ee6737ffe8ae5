"""Bit lanes: 256 replicas of a network with small whole weights, at one bit for each spin."""
