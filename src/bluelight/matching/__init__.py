"""Journeys to links with times."""
