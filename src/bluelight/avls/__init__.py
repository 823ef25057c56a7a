"""Log files to validated fixes to journeys."""
