"""The methods, by name. This module imports nothing, so that `--help` stays quick."""

# The metric that chooses the route, and the one that times it.
METHODS = {
    "metric-1": ("metric-1", "metric-1"),
    "metric-2": ("metric-2", "metric-2"),
    "metric-2-corrected": ("metric-2", "metric-2"),
    "metric-3": ("metric-3", "metric-3"),
    "metric-4": ("metric-4", "metric-4"),
    "metric-5": ("metric-5", "metric-5"),
    "metric-5-corrected": ("metric-5", "metric-5"),
    "blrcm": ("blrcm", "blrcm"),
    "hybrid": ("blrcm", "metric-5"),
    "best": ("metric-2", "metric-2"),  # until a model has been trained
}
