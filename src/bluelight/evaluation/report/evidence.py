"""All that a report shows."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import shapely

from bluelight.arrays import Bools
from bluelight.evaluation.comparison import Comparison
from bluelight.evaluation.funnel import Step
from bluelight.evaluation.scores import Scores
from bluelight.models.model import Model
from bluelight.models.tuning.settings import TuneSettings

Pictures = dict[str, bytes]  # as PNG, by name


@dataclass(frozen=True, eq=False)
class Findings:
    """What the charts are drawn from. It needs neither the model nor the gate's verdict."""

    results: pd.DataFrame  # of the journeys that are scored
    scores: Scores
    trials: pd.DataFrame
    tuning: TuneSettings
    districts: dict[str, shapely.Geometry]
    call_flow: pd.DataFrame  # by urgent incident, the seconds of each step; empty without an incident table
    centre_lat_lon: tuple[float, float] | None
    crs: str  # of the positions in `results`


@dataclass(frozen=True, eq=False)
class Evidence(Findings):
    verdict: str
    comparison: Comparison
    model: Model
    refit: dict[str, str]  # trained_on, scored_on, scored_model_trained_on, and held_back if the refit was not used
    split: dict[str, Any]
    months: dict[str, dict[str, Any]]  # rows_in, quarantined, filtered, kept, checks, notes and measures
    funnel: list[Step]
    journey_checks: list[dict[str, Any]]
    drift: list[dict[str, Any]]
    snapped: Bools  # by link, whether it was the nearest to any training fix
    label: str | None

    @property
    def newest_drift(self) -> list[dict[str, Any]]:
        """The entries of `drift` for the newest month that has any."""
        return [entry for entry in self.drift if entry["month"] == self.drift[-1]["month"]]
