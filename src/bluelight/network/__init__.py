"""Road files to the Blue Light Road Network, and positions on it."""
