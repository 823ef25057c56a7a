"""The bodies of requests. The OpenAPI page is made from them."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from bluelight.service import limits

Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=360)]
Name = Annotated[str, Field(max_length=200)]
Minutes = Annotated[
    list[Annotated[float, Field(gt=0, le=limits.MINUTES)]], Field(min_length=1, max_length=limits.BANDS)
]


class Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


class Place(Body):
    lat: Latitude
    lon: Longitude
    road_kind: Literal["street", "motorway", "bridge", "tunnel"] | None = Field(
        default=None, description="What it is on, where its position may not show that."
    )


class Vehicle(Body):
    id: Name
    lat: Latitude
    lon: Longitude
    heading_deg: float | None = Field(default=None, ge=0, le=360, description="Given for a vehicle that is under way.")
    vehicle_type: Name | None = None


class Station(Body):
    id: Name
    lat: Latitude
    lon: Longitude
    vehicles: int = Field(default=1, ge=0, le=limits.STATION_VEHICLES, description="Its ambulances.")
    cars: int = Field(default=0, ge=0, le=limits.STATION_VEHICLES)
    shift_start_h: float = Field(default=0, ge=0, le=24, description="By the local clock, every day.")
    shift_hours: float = Field(default=24, ge=0, le=24)
    vehicle_type: Name | None = Field(default=None, description="Of its ambulances, in place of the request's.")


class Demand(Place):
    weight: float = Field(default=1, ge=0, le=1e12)


class Departure(Body):
    depart: Name | None = Field(
        default=None, description="As in 2024-03-01T08:30, or seconds since 1970. Now, by default."
    )
    vehicle_type: Name | None = Field(default=None, description="The commonest, by default.")


class RankBody(Departure):
    incident: Place
    vehicles: list[Vehicle] = Field(min_length=1, max_length=limits.RANKED_VEHICLES)
    within_s: float = Field(default=480, gt=0, description="The time for which the chance of arriving is given.")
    geometry: bool = False


class TripBody(Departure):
    origin: Place
    destination: Place


class IsochroneBody(Departure):
    lat: Latitude
    lon: Longitude
    minutes: Minutes = [4, 8]  # pydantic copies it


class CoverageBody(Departure):
    vehicle_type: Name | None = Field(default=None, description="Of ambulances; simulation.ambulance_type, by default.")
    vehicles: list[Station] = Field(min_length=1, max_length=limits.COVERAGE_VEHICLES)
    demand: list[Demand] | None = Field(
        default=None,
        min_length=1,
        max_length=limits.DEMAND_POINTS,
        description="The workspace's population, by default.",
    )
    minutes: Minutes = [8]
    from_dispatch: bool = Field(default=False, description="Leave out call handling, and judge the ETA alone.")


class Geometry(Body):
    type: Literal["LineString", "Polygon", "MultiPolygon"]
    coordinates: list[Any]


class ClosureBody(Body):
    geometry: Geometry = Field(description="In GeoJSON. Every link that it touches is closed, in both directions.")
    note: Name = ""
