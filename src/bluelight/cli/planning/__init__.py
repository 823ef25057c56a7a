"""The planning commands. Each builds a job from its options, and runs that job's flow."""

from bluelight.cli.planning.questions import size, what_if
from bluelight.cli.planning.reach import coverage, isochrone, rank
from bluelight.cli.planning.simulation import simulate
from bluelight.cli.planning.siting import locate
from bluelight.cli.planning.trip_models import trips

__all__ = ["coverage", "isochrone", "locate", "rank", "simulate", "size", "trips", "what_if"]
