"""How each family of problems is searched."""
