"""The jobs that fit a trip model, generate trips from it, and validate it."""

from pathlib import Path

import pandas as pd
from pydantic import PositiveFloat

from bluelight.errors import InputError
from bluelight.pipeline.jobs.base import PlacesJob, Result
from bluelight.pipeline.jobs.inputs import PAPER, Inputs
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.planning import pictures
from bluelight.planning.trips.fitting import fit_trips
from bluelight.planning.trips.generation import GeneratorSettings, generate_trips
from bluelight.planning.trips.model import PATTERNS, TripModel
from bluelight.planning.trips.movements import is_held_out, read_trips
from bluelight.planning.trips.validation import validate_trips


class FitTripsJob(PlacesJob):
    name = "trips-fit"

    trips: Path | None = None
    cell_m: PositiveFloat = 1500

    def work(self, inputs: Inputs) -> Result:
        trips = _real_trips(inputs, self.trips, self.workspace)
        training = trips[~is_held_out(trips)]
        trip_model = fit_trips(
            training,
            population=inputs.places(self.population, "population"),
            stations=inputs.places(self.stations, "stations"),
            hospitals=inputs.places(self.hospitals, "hospitals"),
            timezone=inputs.params.timezone,
            cell_m=self.cell_m,
        )
        total = trips.trip.nunique()
        fitted = training.trip.nunique()
        # The held-out fifth happened too, so it counts toward how often trips are made.
        trip_model = _with_rates_scaled(trip_model, total / fitted)
        return Result(
            output=trip_model.model_dump(mode="json"),
            figures={"trips": fitted, **_parameters(trip_model)},
            picture=pictures.trip_model_plots(trip_model, training),
            summary=f"Fitted on {fitted:,} of {total:,} trips; the rest are held out for `trips validate`.",
        )


class GenerateTripsJob(PlacesJob):
    name = "trips-generate"
    output_is_aggregate = False

    trip_model_file: str = PAPER
    generator: GeneratorSettings = GeneratorSettings()

    def work(self, inputs: Inputs) -> Result:
        trip_model, movements = self._generate(inputs, self.generator)
        count = movements.trip.nunique()
        figures = {
            "trips": count,
            "mean_length_m": movements.length_m.mean(),
            "mean_duration_s": movements.duration_s.mean(),
        }
        return Result(
            output=movements,
            figures=figures,
            picture=pictures.trip_model_plots(trip_model, movements),
            summary=f"{count:,} synthetic trips, in {len(movements):,} movements.",
        )

    def _generate(self, inputs: Inputs, settings: GeneratorSettings) -> tuple[TripModel, pd.DataFrame]:
        model = inputs.open_model()
        trip_model = inputs.trip_model(self.trip_model_file)
        movements = generate_trips(
            model,
            trip_model,
            population=inputs.optional_places(self.population, "population"),
            stations=inputs.places(self.stations, "stations"),
            hospitals=inputs.places(self.hospitals, "hospitals"),
            settings=settings,
            method=self.method,
        )
        return trip_model, movements


class ValidateTripsJob(GenerateTripsJob):
    name = "trips-validate"
    output_is_aggregate = True

    trips: Path | None = None

    def work(self, inputs: Inputs) -> Result:
        trips = _real_trips(inputs, self.trips, self.workspace)
        held_out = trips[is_held_out(trips) & trips.pattern.isin(PATTERNS)]
        held_out_count = held_out.trip.nunique()
        count = self.generator.count or max(held_out_count, 1)
        _, generated = self._generate(inputs, self.generator.model_copy(update={"count": count}))
        table = validate_trips(held_out, generated)
        mean_kl = table.groupby("measure").kl.mean()
        summary = (
            f"Mean KL on {held_out_count:,} held-out trips: {mean_kl.length_m:.3f} for lengths, "
            f"{mean_kl.duration_s:.3f} for durations."
        )
        return Result(
            output=table,
            figures=mean_kl.add_prefix("mean_kl/").to_dict(),
            picture=pictures.trip_densities(held_out, generated),
            summary=summary,
        )


def _real_trips(inputs: Inputs, given: Path | None, workspace: Path) -> pd.DataFrame:
    """From a file, or else those that training cut from the workspace's trace."""
    if given:
        return read_trips(inputs.noted("trips", given), timezone=inputs.params.timezone, settings=inputs.params.avls)
    months = []
    for file in sorted((Workspace(workspace).data / "movements").glob("*.parquet")):
        month = file.stem
        rows = pd.read_parquet(inputs.noted(f"trips.{month}", file))
        if len(rows):
            months.append(rows.assign(trip=f"{month}-" + rows.trip.astype("str")))  # each month numbers its own
    if not months:
        raise InputError(
            "there are no trips. Give a table of movements, or ingest a trace and its stations, and train."
        )
    return read_trips(pd.concat(months))


def _with_rates_scaled(trip_model: TripModel, factor: float) -> TripModel:
    rates = {pattern: rate * factor for pattern, rate in trip_model.trips_per_month.items()}
    return trip_model.model_copy(update={"trips_per_month": rates})


def _parameters(trip_model: TripModel) -> dict[str, float]:
    _, exponent = trip_model.demand.power
    parameters = {"conveyed_share": trip_model.conveyed_share, "demand_power": exponent}
    for movement, curve in trip_model.travel.items():
        parameters |= {f"{movement}/{name}": value for name, value in curve}
    return parameters
