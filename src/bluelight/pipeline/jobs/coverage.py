"""The isochrone, coverage and rank jobs."""

from pathlib import Path
from typing import Any

import pandas as pd

from bluelight.pipeline.jobs.base import Inputs, Job
from bluelight.planning import pictures
from bluelight.planning.coverage import coverage, isochrones, rank_vehicles


class IsochroneJob(Job):
    name = "isochrone"
    lat: float
    lon: float
    minutes: tuple[float, ...] = (4, 8)

    def work(self, inputs: Inputs) -> Any:
        bands = isochrones(inputs.model, self.lat, self.lon, minutes=self.minutes, **self.when)
        origin = pd.DataFrame({"lat": [self.lat], "lon": [self.lon]})
        picture = pictures.isochrone_map(inputs.model.network, bands, origin, f"Reach when leaving at {self.depart}")
        figures = {f"area_km2_{band.minutes:g}_min": band.area_km2 for band in bands.itertuples()}
        return (
            bands,
            figures,
            picture,
            "\n".join(f"Within {band.minutes:g} min: {band.area_km2:,.2f} km²" for band in bands.itertuples()),
        )


class CoverageJob(Job):
    name, output_is_aggregate = "coverage", False
    vehicles: Path | None = None
    demand: Path | None = None
    minutes: tuple[float, ...] = (8,)

    def work(self, inputs: Inputs) -> Any:
        model = inputs.model
        vehicles, demand = (
            inputs.places(self.vehicles, "stations", "vehicles"),
            inputs.places(self.demand, "population", "demand"),
        )
        result = coverage(model, vehicles, demand, minutes=self.minutes, **self.when)
        shortest, gaps = min(result.shares), result.demand.gap
        label, title = (
            f"Demand not reached in {shortest:g} min (%)",
            f"{result.shares[shortest]:.1%} reached in {shortest:g} min, at {self.depart}",
        )
        picture = pictures.demand_map(
            model.network, demand, vehicles, value=100.0 * gaps.to_numpy(), label=label, title=title
        )
        lines = [f"Within {minutes:g} min: {share:.1%} of demand" for minutes, share in result.shares.items()]
        figures = {f"covered_{minutes:g}_min": share for minutes, share in result.shares.items()} | {"gaps": gaps.sum()}
        return (
            result.demand,
            figures,
            picture,
            "\n".join([*lines, f"{gaps.sum():,} of {len(gaps):,} demand points are gaps."]),
        )


class RankJob(Job):
    name, private, output_is_aggregate = "rank", ("lat", "lon"), False
    lat: float
    lon: float
    vehicles: Path | None = None
    within_s: float = 480
    geometry: bool = False

    def work(self, inputs: Inputs) -> Any:
        model, vehicles = inputs.model, inputs.places(self.vehicles, "stations", "vehicles")
        vehicles = vehicles.assign(vehicle_type=vehicles.get("vehicle_type", self.vehicle_type))
        ranked = rank_vehicles(
            model, vehicles, self.lat, self.lon, depart=self.depart, within_s=self.within_s, method=self.method
        )
        first, figures = ranked.iloc[0], {"vehicles": ranked.eta_s.count(), "quickest_s": ranked.eta_s.min()}
        summary = (
            f"{first['id']} is quickest, at {first.eta_s:.0f} s."
            if first.status == "ok"
            else f"No vehicle can go: {first.status}."
        )
        return (
            ranked if self.geometry else ranked.drop(columns="geometry"),
            figures,
            pictures.ranking_bars(ranked),
            summary,
        )
