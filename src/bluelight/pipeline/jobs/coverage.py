"""The isochrone, coverage and rank jobs."""

from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from bluelight.pipeline.jobs.base import Job, Result
from bluelight.pipeline.jobs.inputs import Inputs
from bluelight.planning import pictures
from bluelight.planning.coverage import Coverage, coverage, isochrones, rank_vehicles


class IsochroneJob(Job):
    name = "isochrone"

    lat: float
    lon: float
    minutes: tuple[float, ...] = (4, 8)

    def work(self, inputs: Inputs) -> Result:
        model = inputs.open_model()
        bands = isochrones(
            model,
            self.lat,
            self.lon,
            minutes=self.minutes,
            depart=self.depart,
            vehicle_type=self.vehicle_type,
            method=self.method,
        )
        origin = pd.DataFrame({"lat": [self.lat], "lon": [self.lon]})
        lines = [f"Within {band.minutes:g} min: {band.area_km2:,.2f} km²" for band in bands.itertuples()]
        return Result(
            output=bands,
            figures={f"area_km2_{band.minutes:g}_min": band.area_km2 for band in bands.itertuples()},
            picture=pictures.isochrone_map(model.network, bands, origin, f"Reach when leaving at {self.depart}"),
            summary="\n".join(lines),
        )


class CoverageJob(Job):
    name = "coverage"
    output_is_aggregate = False

    vehicles: Path | None = None
    demand: Path | None = None
    minutes: tuple[float, ...] = (8,)

    def work(self, inputs: Inputs) -> Result:
        model = inputs.open_model()
        vehicles = inputs.places(self.vehicles, "stations", option="vehicles")
        demand = inputs.places(self.demand, "population", option="demand")
        covered = coverage(
            model,
            vehicles,
            demand,
            minutes=self.minutes,
            depart=self.depart,
            vehicle_type=self.vehicle_type,
            method=self.method,
        )
        shortest = min(covered.shares)
        picture = pictures.demand_map(
            model.network,
            demand,
            vehicles,
            value=np.where(covered.demand.gap, 100.0, 0.0),
            label=f"Demand not reached in {shortest:g} min (%)",
            title=f"{covered.shares[shortest]:.1%} reached in {shortest:g} min, at {self.depart}",
        )
        figures = {f"covered_{minutes:g}_min": share for minutes, share in covered.shares.items()}
        figures["gaps"] = covered.demand.gap.sum()
        return Result(output=covered.demand, figures=figures, picture=picture, summary=_describe_coverage(covered))


class RankJob(Job):
    name = "rank"
    output_is_aggregate = False

    # This may be a patient's address, so neither MLflow nor Prefect is given it.
    lat: float = Field(exclude=True, repr=False)
    lon: float = Field(exclude=True, repr=False)
    vehicles: Path | None = None
    within_s: float = 480
    geometry: bool = False
    road_kind: str | None = None

    def work(self, inputs: Inputs) -> Result:
        model = inputs.open_model()
        vehicles = inputs.places(self.vehicles, "stations", option="vehicles")
        if "vehicle_type" not in vehicles:
            vehicles = vehicles.assign(vehicle_type=self.vehicle_type)
        ranked = rank_vehicles(
            model,
            vehicles,
            self.lat,
            self.lon,
            depart=self.depart,
            within_s=self.within_s,
            method=self.method,
            road_kind=self.road_kind,
        )
        return Result(
            output=ranked if self.geometry else ranked.drop(columns="geometry"),
            figures={"vehicles": ranked.eta_s.count(), "quickest_s": ranked.eta_s.min()},
            picture=pictures.ranking_bars(ranked),
            summary=_describe_ranking(ranked),
        )


def _describe_coverage(covered: Coverage) -> str:
    gaps = covered.demand.gap
    lines = [f"Within {minutes:g} min: {share:.1%} of demand" for minutes, share in covered.shares.items()]
    lines.append(f"{gaps.sum():,} of {len(gaps):,} demand points are gaps.")
    return "\n".join(lines)


def _describe_ranking(ranked: pd.DataFrame) -> str:
    first = ranked.iloc[0]
    if first.status != "ok":
        return f"No vehicle can go: {first.status}."
    return f"{first['id']} is quickest, at {first.eta_s:.0f} s."
