"""What the jobs that simulate share: their calls, and their simulator."""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from bluelight.models.departure import departure
from bluelight.network.extent import check_place
from bluelight.pipeline.dag.cluster import remote_map
from bluelight.pipeline.jobs.base import PlacesJob
from bluelight.pipeline.jobs.inputs import PAPER, Inputs
from bluelight.pipeline.jobs.ordinary_driving import find_factors
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.planning.response_time import describe_response_time
from bluelight.planning.simulation.inputs import read_calls
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.study import Calls, Simulator
from bluelight.planning.simulation.workers import one_at_a_time
from bluelight.planning.trips.generation import GeneratorSettings, generate_calls

_PERIODS_PER_SEED = 100_000  # keeps one seed's generated periods apart from the next seed's
_FIRST_SEARCHED = _PERIODS_PER_SEED // 2


class Periods(NamedTuple):
    past: pd.DataFrame  # calls that a policy or a plan may learn from
    scored: Calls
    searched: Calls  # for a search that needs replications of the past. None of them is scored


class Setup(NamedTuple):
    simulator: Simulator
    assumptions: str  # lines for the summary: what response time means, and how ordinary driving is timed
    figures: dict[str, float]  # the same, for MLflow


class ScenarioJob(PlacesJob):
    """A job that simulates fleets, on calls that are replayed or generated."""

    standby: Path | None = None
    calls: Path | None = None
    trip_model_file: str = PAPER
    start: str = "2024-01-08"
    days: PositiveFloat = 14
    calls_per_day: PositiveFloat | None = None
    replications: PositiveInt | None = None
    seed: NonNegativeInt | None = None

    def simulation_settings(self, inputs: Inputs) -> SimulationSettings:
        overrides = self.model_dump(include={"replications", "seed"}, exclude_none=True)
        return inputs.params.simulation.model_copy(update=overrides)

    def periods(self, inputs: Inputs, *, keep_half_back: bool = False) -> Periods:
        """Replayed calls have a past only with `keep_half_back`, which leaves their first half unscored."""
        if self.calls:
            return _replayed_periods(inputs, self.calls, keep_half_back=keep_half_back)
        return self._generated_periods(inputs)

    def set_up(self, inputs: Inputs) -> Setup:
        model = inputs.open_model()
        hospitals = inputs.places(self.hospitals, "hospitals")
        standby = inputs.optional_places(self.standby, "standby")
        trips = inputs.trip_model(self.trip_model_file)
        ordinary = find_factors(inputs, Workspace(self.workspace), hospitals=hospitals, method=self.method)
        settings = self.simulation_settings(inputs).model_copy(update=ordinary.factors)
        scheduler = inputs.params.cluster.scheduler
        spread = one_at_a_time(partial(remote_map, scheduler=scheduler)) if scheduler else None
        simulator = Simulator(
            model, hospitals, standby=standby, trips=trips, settings=settings, method=self.method, spread=spread
        )
        turnout_s = simulator.settings.turnout_s or 0
        definition = describe_response_time(call_handling_s=settings.call_handling_s, turnout_s=turnout_s)
        return Setup(simulator, assumptions=f"{definition}\n{ordinary.describe()}", figures=ordinary.figures())

    def _generated_periods(self, inputs: Inputs) -> Periods:
        """The past period is whole weeks earlier, so that it has the same weekdays."""
        model = inputs.open_model()
        trips = inputs.trip_model(self.trip_model_file)
        seed = self.simulation_settings(inputs).seed
        population = inputs.optional_places(self.population, "population")
        count = max(round(self.calls_per_day * self.days), 1) if self.calls_per_day else None
        as_counted = population is None and trips.demand.counted

        def generate(start: str, number: int) -> pd.DataFrame:
            settings = GeneratorSettings(
                start=start,
                days=self.days,
                count=count,
                location="L3" if as_counted else "L1",
                seed=_PERIODS_PER_SEED * seed + number,
            )
            return generate_calls(model, trips, population, settings)

        start_s = departure(model, self.start, None).depart_s[0]
        weeks = pd.Timedelta(weeks=np.ceil(self.days / 7))
        past_start = (pd.Timestamp(start_s, unit="s", tz="UTC") - weeks).isoformat()
        return Periods(
            past=generate(past_start, 0),
            scored=lambda replication: generate(self.start, replication + 1),
            searched=lambda replication: generate(past_start, _FIRST_SEARCHED + replication),
        )


def _replayed_periods(inputs: Inputs, path: Path, *, keep_half_back: bool) -> Periods:
    model = inputs.open_model()
    calls = read_calls(inputs.noted("calls", path), timezone=model.timezone, settings=inputs.params.avls)
    check_place(calls, model.network, str(path), noun="calls")
    first_scored = len(calls) // 2 if keep_half_back else 0
    past = calls[:first_scored]
    return Periods(past=past, scored=calls[first_scored:], searched=past)
