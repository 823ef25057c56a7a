"""The size and what-if jobs, each of which writes one page."""

from pathlib import Path

import pandas as pd
from pydantic import Field, PositiveFloat

from bluelight.errors import InputError
from bluelight.pipeline.jobs.base import Result
from bluelight.pipeline.jobs.inputs import PAPER, Inputs
from bluelight.pipeline.jobs.scenarios import ScenarioJob, Setup
from bluelight.planning.questions.changes import what_if
from bluelight.planning.questions.page import Page, sizing_page, what_if_page
from bluelight.planning.questions.sizing import size_fleet
from bluelight.planning.questions.trials import Trial
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.planning.simulation.study import Calls


class _QuestionJob(ScenarioJob):
    def run(self) -> Result:
        if self.output and self.output.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"{self.output}: the result is a web page. End the name in .html.")
        if self.standby:
            raise InputError("--standby is for CARD. Here every vehicle waits at its station, so leave it out.")
        return super().run()

    def _assumptions(self, inputs: Inputs, setup: Setup, stations: pd.DataFrame) -> list[str]:
        source = inputs.model_name if self.network else f"model {inputs.model_name}, by the method {self.method}"
        assumptions = [f"Travel times come from {source}.", *setup.assumptions.splitlines()]
        if "vehicles" not in stations:
            assumptions.append("The stations have no `vehicles` column, so each has one ambulance at present.")
        return assumptions

    def _describe_calls(self, calls: Calls, trial: Trial, settings: SimulationSettings) -> str:
        drawn = f"{settings.category_a_share:.0%} are drawn as Category A"
        if self.calls and isinstance(calls, pd.DataFrame):
            first, last = (f"{time:%Y-%m-%d}" for time in (calls.time.min(), calls.time.max()))
            replayed = f"{len(calls):,} calls are replayed from {self.calls.name}, dated {first} to {last}."
            has_categories = "category" in calls and calls.category.notna().all()
            return replayed if has_categories else f"{replayed} Of those with no category, {drawn}."
        per_day = len(trial.calls) / settings.replications / self.days
        trip_model = "the paper's trip model" if self.trip_model_file == PAPER else Path(self.trip_model_file).name
        return f"The calls are synthetic: {per_day:,.0f} a day for {self.days:g} days from {trip_model}, and {drawn}."

    def _result(self, page: Page, setup: Setup) -> Result:
        where = f"\nThe page is {self.output}." if self.output else ""
        return Result(page.html, setup.figures | page.figures, page.map, page.summary + where)


class SizeJob(_QuestionJob):
    name = "size"

    share: float = Field(default=0.9, gt=0, lt=1)
    minutes: PositiveFloat = 8

    def simulation_settings(self, inputs: Inputs) -> SimulationSettings:
        return super().simulation_settings(inputs).model_copy(update={"target_a_s": 60 * self.minutes})

    def work(self, inputs: Inputs) -> Result:
        inputs.open_model()
        stations = inputs.places(self.stations, "stations")
        periods = self.periods(inputs, keep_half_back=True)
        setup = self.set_up(inputs)
        simulator = setup.simulator
        sizing = size_fleet(simulator, stations, searched=periods.searched, scored=periods.scored, share=self.share)
        calls = self._describe_calls(periods.scored, sizing.present, simulator.settings)
        if self.calls:
            calls += f" The search used the {len(periods.past):,} before them."
        assumptions = [calls, *self._assumptions(inputs, setup, stations)]
        return self._result(sizing_page(sizing, simulator, assumptions=assumptions), setup)


class WhatIfJob(_QuestionJob):
    name = "what-if"

    close: tuple[str, ...] = ()
    move: dict[str, tuple[float, float]] = Field(default_factory=dict)  # the new latitude and longitude, by station
    remove_vehicles: bool = False

    def work(self, inputs: Inputs) -> Result:
        inputs.open_model()
        stations = inputs.places(self.stations, "stations")
        scored = self.periods(inputs).scored
        setup = self.set_up(inputs)
        simulator = setup.simulator
        result = what_if(
            simulator, stations, scored, close=self.close, move=self.move, remove_vehicles=self.remove_vehicles
        )
        calls = self._describe_calls(scored, result.contrast.before, simulator.settings)
        assumptions = [calls, *self._assumptions(inputs, setup, stations)]
        return self._result(what_if_page(result, simulator, assumptions=assumptions), setup)
