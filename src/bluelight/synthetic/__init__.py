"""A generated city and fleet, with known truth. Nothing here is real data."""
