"""The trips jobs: fit, generate and validate."""

from pathlib import Path
from typing import Any

import pandas as pd
from pydantic import PositiveFloat

from bluelight.errors import InputError
from bluelight.pipeline.jobs.base import Inputs, Job
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.planning import pictures
from bluelight.planning.trips.generation import GeneratorSettings, generate_trips
from bluelight.planning.trips.model import PATTERNS, TripModel, fit_trips, is_held_out, read_trips
from bluelight.planning.trips.validation import validate_trips

PAPER = "paper"


class PlacesJob(Job):
    stations: Path | None = None
    hospitals: Path | None = None
    population: Path | None = None

    def sites(self, inputs: Inputs) -> dict[str, Any]:
        return {
            "stations": inputs.places(self.stations, "stations"),
            "hospitals": inputs.places(self.hospitals, "hospitals"),
        }

    def trip_model(self, inputs: Inputs, name: str) -> TripModel:
        return (
            TripModel.paper(timezone=inputs.model.timezone)
            if name == PAPER
            else TripModel.load(inputs.noted("trip_model", Path(name)))
        )

    def real_trips(self, inputs: Inputs, given: Path | None) -> pd.DataFrame:
        """From a file, or else those that training cut from the workspace's trace."""
        if given:
            return read_trips(
                inputs.noted("trips", given), timezone=inputs.params.timezone, settings=inputs.params.avls
            )
        files = sorted((Workspace(self.workspace).data / "movements").glob("*.parquet"))
        months = {
            file.stem: rows for file in files if len(rows := pd.read_parquet(inputs.noted(f"trips.{file.stem}", file)))
        }
        if not months:
            raise InputError(
                "there are no trips. Give a table of movements, or ingest a trace and its stations, and train."
            )
        return read_trips(
            pd.concat(rows.assign(trip=f"{month}-" + rows.trip.astype("str")) for month, rows in months.items())
        )


class FitTripsJob(PlacesJob):
    name = "trips-fit"
    trips: Path | None = None
    cell_m: PositiveFloat = 1500

    def work(self, inputs: Inputs) -> Any:
        trips = self.real_trips(inputs, self.trips)
        training, population = trips[~is_held_out(trips)], inputs.places(self.population, "population")
        model = fit_trips(
            training, **self.sites(inputs), population=population, timezone=inputs.params.timezone, cell_m=self.cell_m
        )
        # The held-out fifth happened too, so it counts toward how often trips are made.
        scale = trips.trip.nunique() / training.trip.nunique()
        model = model.model_copy(
            update={"trips_per_month": {pattern: rate * scale for pattern, rate in model.trips_per_month.items()}}
        )
        figures = {
            "trips": training.trip.nunique(),
            "conveyed_share": model.conveyed_share,
            "demand_power": model.demand.power[1],
        }
        figures |= {f"{name}/{key}": value for name, curve in model.travel.items() for key, value in curve}
        summary = (
            f"Fitted on {training.trip.nunique():,} of {trips.trip.nunique():,} trips; the rest are held out for "
            "`trips validate`."
        )
        return model.model_dump(mode="json"), figures, pictures.trip_model_plots(model, training), summary


class GenerateTripsJob(PlacesJob):
    name, output_is_aggregate = "trips-generate", False
    trip_model_file: str = PAPER
    generator: GeneratorSettings = GeneratorSettings()

    def generate(self, inputs: Inputs, settings: GeneratorSettings) -> tuple[TripModel, pd.DataFrame]:
        model, trips = inputs.model, self.trip_model(inputs, self.trip_model_file)
        population = inputs.optional_places(self.population, "population")
        return trips, generate_trips(
            model, trips, **self.sites(inputs), population=population, settings=settings, method=self.method
        )

    def work(self, inputs: Inputs) -> Any:
        trips, rows = self.generate(inputs, self.generator)
        figures = {
            "trips": rows.trip.nunique(),
            "mean_length_m": rows.length_m.mean(),
            "mean_duration_s": rows.duration_s.mean(),
        }
        return (
            rows,
            figures,
            pictures.trip_model_plots(trips, rows),
            f"{rows.trip.nunique():,} synthetic trips, in {len(rows):,} movements.",
        )


class ValidateTripsJob(GenerateTripsJob):
    name, output_is_aggregate = "trips-validate", True
    trips: Path | None = None

    def work(self, inputs: Inputs) -> Any:
        real = self.real_trips(inputs, self.trips)
        real = real[is_held_out(real) & real.pattern.isin(PATTERNS)]
        generated = self.generate(
            inputs, self.generator.model_copy(update={"count": self.generator.count or max(real.trip.nunique(), 1)})
        )[1]
        table = validate_trips(real, generated)
        mean_kl = table.groupby("measure").kl.mean()
        summary = (
            f"Mean KL on {real.trip.nunique():,} held-out trips: {mean_kl.length_m:.3f} for lengths, "
            f"{mean_kl.duration_s:.3f} for durations."
        )
        return table, mean_kl.add_prefix("mean_kl/").to_dict(), pictures.trip_densities(real, generated), summary
