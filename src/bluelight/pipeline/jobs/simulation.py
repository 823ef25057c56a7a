"""The simulate job."""

import importlib
import re
import runpy
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import NonNegativeInt, PositiveFloat, PositiveInt

from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.atomic import read_json
from bluelight.models.departure import departure
from bluelight.network.extent import check_place
from bluelight.pipeline.jobs.base import Inputs
from bluelight.pipeline.jobs.trips import PAPER, PlacesJob
from bluelight.planning import pictures
from bluelight.planning.simulation.inputs import read_calls
from bluelight.planning.simulation.policies import Nearest, Policy, Quickest
from bluelight.planning.simulation.study import Calls, Simulator
from bluelight.planning.trips.generation import GeneratorSettings, generate_calls
from bluelight.planning.trips.model import TripModel

_SHOWN = {
    "within_target_a": "A in target",
    "within_target_c": "C in target",
    "response_a_p90_s": "A p90 (s)",
    "utilisation": "utilisation",
}


class SimulateJob(PlacesJob):
    name = "simulate"
    policies: tuple[str, ...] = ("quickest",)
    plans: tuple[Path, ...] = ()
    fleet_size: PositiveInt | None = None
    standby: Path | None = None
    calls: Path | None = None
    trip_model_file: str = PAPER
    start: str = "2024-01-08"
    days: PositiveFloat = 14
    calls_per_day: PositiveFloat | None = None
    tune_trials: NonNegativeInt = 20
    replications: PositiveInt | None = None
    seed: NonNegativeInt | None = None

    def work(self, inputs: Inputs) -> Any:
        model, trips = inputs.model, self.trip_model(inputs, self.trip_model_file)
        settings = inputs.params.simulation.model_copy(
            update=self.model_dump(include={"replications", "seed"}, exclude_none=True)
        )
        fleets = self._fleets(inputs)
        policies = {name: _policy(name) for name in self.policies if name != "card"}
        hospitals, standby = inputs.places(self.hospitals, "hospitals"), inputs.optional_places(self.standby, "standby")
        past, calls = self._periods(inputs, trips, settings.seed)
        simulator = Simulator(model, hospitals, standby=standby, trips=trips, settings=settings, method=self.method)
        figures = {"travel_factor": simulator.roads.factor, "travel_difference_s": simulator.roads.mean_error_s}
        scenarios: dict[str, tuple[pd.DataFrame, Policy]] = {}
        for fleet, stations in fleets.items():
            if "card" in self.policies:
                policies["card"] = card = simulator.tune_card(stations, past, trials=self.tune_trials)
                figures |= {f"card_weight/{_key(fleet)}/{name}": value for name, value in card.weights}
            scenarios |= {f"{fleet}, " * (len(fleets) > 1) + name: (stations, policies[name]) for name in self.policies}
        summary = simulator.compare(scenarios, calls)
        figures |= {f"{row.figure}/{_key(row.scenario)}": row.mean for row in summary.itertuples()}
        return summary, figures, pictures.scenario_bars(summary), _describe(summary, settings.replications)

    def _fleets(self, inputs: Inputs) -> dict[str, pd.DataFrame]:
        given = (
            inputs.optional_places(self.stations, "stations")
            if self.plans
            else inputs.places(self.stations, "stations")
        )
        fleets = {} if given is None else {"stations": given}
        for path in self.plans:
            scenario = "stations-plan" if path.stem == "stations" else path.stem
            fleets[scenario] = _read_plan(inputs.noted(f"plan.{_key(path.stem)}", path), given)
        return (
            {name: _resized(stations, self.fleet_size) for name, stations in fleets.items()}
            if self.fleet_size
            else fleets
        )

    def _periods(self, inputs: Inputs, trips: TripModel, seed: int) -> tuple[pd.DataFrame, Calls]:
        """The calls that CARD may learn from, and the later ones on which everything is scored."""
        model = inputs.model
        if self.calls:
            calls = read_calls(inputs.noted("calls", self.calls), timezone=model.timezone, settings=inputs.params.avls)
            check_place(calls, model.network, str(self.calls), noun="calls")
            half = len(calls) // 2 if "card" in self.policies else 0
            return calls[:half], calls[half:]
        population = inputs.optional_places(self.population, "population")
        count = max(round(self.calls_per_day * self.days), 1) if self.calls_per_day else None

        def period(start: str, number: int) -> pd.DataFrame:
            location = "L3" if population is None and trips.demand.counted else "L1"
            chosen = GeneratorSettings.model_validate(
                {
                    "start": start,
                    "days": self.days,
                    "count": count,
                    "location": location,
                    "seed": 100_000 * seed + number,
                }
            )
            return generate_calls(model, trips, population, chosen)

        before = pd.Timestamp(departure(model, self.start, None).depart_s[0], unit="s", tz="UTC") - pd.Timedelta(
            weeks=np.ceil(self.days / 7)
        )
        return period(before.isoformat(), 0), lambda replication: period(self.start, replication + 1)


def _key(name: str) -> str:
    """A name that MLflow takes."""
    return re.sub(r"[^\w-]+", "_", name)


def _policy(name: str) -> Policy:
    if name in ("nearest", "quickest"):
        return Nearest() if name == "nearest" else Quickest()
    place, _, attribute = name.rpartition(":")
    if not place:
        raise InputError(
            f"there is no policy {name!r}. Choose nearest, quickest or card, or give your own as FILE.py:Class."
        )
    if place.endswith(".py"):
        require_file(Path(place))
    try:
        found = (runpy.run_path(place) if place.endswith(".py") else vars(importlib.import_module(place))).get(
            attribute
        )
    except ModuleNotFoundError as error:
        raise InputError(f"{name}: {error}.") from None
    if not (isinstance(found, type) and issubclass(found, Policy)):
        raise InputError(f"{place}: has no subclass of bluelight.Policy named {attribute}.")
    return found()


def _read_plan(path: Path, stations: pd.DataFrame | None) -> pd.DataFrame:
    """A result of `locate`. One made from a cost table has no positions, so its sites must be among the stations."""
    require_file(path)
    known = {} if stations is None else stations.set_index("id")[["lat", "lon"]].to_dict("index")
    try:
        plan = read_json(path)
        places = known | plan.get("places", {})
        return pd.DataFrame([{"id": site, **places[site], "vehicles": count} for site, count in plan["sites"].items()])
    except (ValueError, KeyError, AttributeError, TypeError) as error:
        raise InputError(
            f"{path}: not a plan from `bluelight locate` whose sites have positions ({error!r}). Give "
            "--stations that list them."
        ) from None


def _resized(stations: pd.DataFrame, ambulances: int) -> pd.DataFrame:
    """With this many ambulances, shared out in the same proportions, and no cars."""
    shares = stations.get("vehicles", pd.Series(1.0, index=stations.index)).cumsum()
    return stations.assign(
        vehicles=np.diff(np.floor(shares / max(shares.iloc[-1], 1) * ambulances + 0.5), prepend=0), cars=0
    )


def _describe(summary: pd.DataFrame, replications: int) -> str:
    shown = summary[summary.figure.isin(_SHOWN)]
    cells = [
        f"{row.mean:.0f}" + f" ± {row.high - row.mean:.0f}" * (replications > 1)
        if row.figure.endswith("_s")
        else f"{row.mean:.1%}" + f" ± {100 * (row.high - row.mean):.1f}" * (replications > 1)
        for row in shown.itertuples()
    ]
    table = (
        shown.assign(cell=cells)
        .pivot(index="scenario", columns="figure", values="cell")
        .reindex(shown.scenario.unique())
    )
    calls, missed = (summary["mean"][summary.figure == name].max() for name in ("calls", "not_served"))
    note = f"{calls:,.0f} calls in each of {replications} replications"
    if missed:
        note += f"; up to {missed:,.1f} were off the roads or unserved"
    return f"{table.filter(_SHOWN).rename(columns=_SHOWN).rename_axis(index=None, columns=None).to_string()}\n{note}."
