"""Isochrones and coverage, by the model and the closures that give the ETAs."""

from typing import Any

import pandas as pd
import shapely
from starlette.responses import Response

from bluelight.planning import coverage as reach
from bluelight.planning.response_clock import describe_eta
from bluelight.planning.simulation.settings import SimulationSettings
from bluelight.service.bodies import CoverageBody, Departure, IsochroneBody, Place
from bluelight.service.dispatch import stop_at
from bluelight.service.replies import Refusal, json_reply
from bluelight.service.served import Served


def isochrone(served: Served, body: IsochroneBody) -> Response:
    stop_at(served, Place(lat=body.lat, lon=body.lon), "origin", leaving=True)
    bands = reach.isochrones(served.model, body.lat, body.lon, minutes=body.minutes, **_conditions(served, body))
    features = [
        {
            "type": "Feature",
            "properties": {"minutes": band.minutes, "area_km2": band.area_km2, "cell_m": band.cell_m},
            "geometry": shapely.geometry.mapping(shapely.from_wkt(band.geometry)),
        }
        for band in bands.itertuples()
    ]
    collection = {"type": "FeatureCollection", "features": features}
    meaning = describe_eta(served.model, "best")
    return json_reply({"model_version": served.loaded.version, **collection, "meaning": meaning})


def coverage(
    served: Served, body: CoverageBody, population: pd.DataFrame | None, settings: SimulationSettings
) -> Response:
    demand = population if body.demand is None else pd.DataFrame([point.model_dump() for point in body.demand])
    if demand is None:
        raise Refusal("InvalidValue", "The service has no population. Give `demand`, or ingest it and start again.")
    vehicles = pd.DataFrame([vehicle.model_dump() for vehicle in body.vehicles])
    covered = reach.coverage(
        served.model,
        vehicles,
        demand,
        minutes=body.minutes,
        settings=settings,
        from_dispatch=body.from_dispatch,
        **_conditions(served, body),
    )
    return json_reply(
        {
            "model_version": served.loaded.version,
            "shares": [{"minutes": minutes, "share": share} for minutes, share in covered.shares.items()],
            "eta_s": covered.demand.eta_s.tolist(),
            "nearest": covered.demand.nearest.tolist(),
            "response_s": covered.demand.response_s.tolist(),
            "meaning": covered.meaning,
            "notes": covered.notes,
        }
    )


def _conditions(served: Served, body: Departure) -> dict[str, Any]:
    depart = pd.Timestamp(served.moment(body.depart, body.vehicle_type).depart_s, unit="s", tz="UTC")
    return {"depart": depart, "vehicle_type": body.vehicle_type, "closure": served.warm.closure}
