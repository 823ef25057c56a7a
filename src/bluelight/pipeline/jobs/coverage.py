"""The isochrone, coverage and rank jobs."""

from pathlib import Path

import numpy as np
import pandas as pd
from pydantic import Field

from bluelight.pipeline.jobs.base import Job, Result
from bluelight.pipeline.jobs.inputs import Inputs
from bluelight.planning import pictures
from bluelight.planning.coverage import Coverage, coverage, isochrones, rank_vehicles
from bluelight.planning.response_clock import describe_eta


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
            picture=pictures.isochrone_map(model.network, bands, origin, f"Reach from dispatch at {self.depart}"),
            summary="\n".join([*lines, describe_eta(model, self.method)]),
        )


class CoverageJob(Job):
    name = "coverage"
    output_is_aggregate = False

    vehicles: Path | None = None
    demand: Path | None = None
    minutes: tuple[float, ...] = (8,)
    from_dispatch: bool = False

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
            settings=inputs.params.simulation,
            from_dispatch=self.from_dispatch,
        )
        shortest = min(covered.shares)
        within = f"{shortest:g} min of {'dispatch' if self.from_dispatch else 'the call'}"
        picture = pictures.demand_map(
            model.network,
            demand,
            covered.stations,
            value=np.where(covered.demand.gap, 100.0, 0.0),
            label=f"Demand not reached within {within} (%)",
            title=f"{covered.shares[shortest]:.1%} reached within {within}\nat {self.depart}, with every vehicle free",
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
            settings=inputs.params.simulation,
        )
        return Result(
            output=ranked if self.geometry else ranked.drop(columns="geometry"),
            figures={"vehicles": ranked.eta_s.count(), "quickest_s": ranked.eta_s.min()},
            picture=pictures.ranking_bars(ranked),
            summary=f"{_describe_ranking(ranked)}\n{describe_eta(model, self.method)}",
        )


def _describe_coverage(covered: Coverage) -> str:
    gaps = covered.demand.gap
    lines = [f"Within {minutes:g} min: {share:.1%} of demand" for minutes, share in covered.shares.items()]
    lines.append(f"{gaps.sum():,} of {len(gaps):,} demand points are gaps.")
    return "\n".join([*lines, covered.meaning, *covered.notes])


def _describe_ranking(ranked: pd.DataFrame) -> str:
    first = ranked.iloc[0]
    if first.status != "ok":
        return f"No vehicle can go: {first.status}."
    return f"{first['id']} is quickest, at {first.eta_s:.0f} s."
