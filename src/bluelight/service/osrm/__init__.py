"""OSRM's HTTP API."""
