"""Purging months: which have expired, and every place that holds their positions."""
