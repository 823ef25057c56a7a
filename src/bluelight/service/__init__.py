"""The HTTP service: OSRM's API, dispatch, and the map. docs/service.md describes it."""
