"""Paths, matrices and reach. Costs are known only as an array per link, and optionally per turn."""
