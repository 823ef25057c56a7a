"""Settings for reading roads. params.yaml explains each one."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, field_validator

from bluelight.network.road_types import ROAD_TYPE_NAMES
from bluelight.settings import Settings, require_among

LAYER_FIELDS = (
    "geometry",
    "road_type",
    "one_way",
    "name",
    "from_node",
    "to_node",
    "speed_limit_kmh",
    "from_level",
    "to_level",
)


class NetworkSettings(Settings):
    crs: str | None = None
    busways: bool = True
    source_crs: str | None = None
    layer: str | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    road_types: dict[str, str] = Field(default_factory=dict)
    one_way_codes: dict[str, Literal["along", "against", "both", "closed"]] = Field(default_factory=dict)
    join_within_m: NonNegativeFloat = 0.5

    @field_validator("columns")
    @classmethod
    def _known_columns(cls, given: dict[str, str]) -> dict[str, str]:
        require_among(given, LAYER_FIELDS)
        return given

    @field_validator("road_types")
    @classmethod
    def _known_types(cls, given: dict[str, str]) -> dict[str, str]:
        require_among(given.values(), [*ROAD_TYPE_NAMES, "none"])
        return given
