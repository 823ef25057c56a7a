"""The name by which cli/options.py imports `Sources`."""

from bluelight.pipeline.jobs.sources import Sources

Choices = Sources
