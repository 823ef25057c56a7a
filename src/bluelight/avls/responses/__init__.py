"""Responses: drives that dispatch records know only by their two ends and two times."""
