"""Scores, slices, the comparison of two models, drift and the report."""
