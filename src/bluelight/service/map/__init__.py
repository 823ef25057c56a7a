"""The map, and what it asks for."""
