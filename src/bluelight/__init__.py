"""Bluelight."""
