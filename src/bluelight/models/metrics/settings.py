"""Settings of the speed metrics. params.yaml explains each one."""

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from bluelight.network.road_types import ROAD_TYPE_NAMES
from bluelight.settings import Settings

_PUBLISHED_MPH = dict(zip(ROAD_TYPE_NAMES, (35.0, 29.0, 24.0, 19.0, 14.0, 3.0, 2.0, 5.0, 5.0), strict=True))


class SpeedSettings(Settings):
    """Metric II's defaults are the London Ambulance Service's, from Table 6.1."""

    metric_2_mph: dict[str, PositiveFloat] = _PUBLISHED_MPH
    junction_delay_s: NonNegativeFloat = 2.5
    cell_m: float = Field(default=500, ge=50)
    min_metres: float = Field(default=10_000, ge=1)
    min_passes: PositiveFloat = 3

    @field_validator("metric_2_mph")
    @classmethod
    def _every_road_type(cls, given: dict[str, float]) -> dict[str, float]:
        if unknown := set(given) - set(ROAD_TYPE_NAMES):
            raise ValueError(f"{', '.join(sorted(unknown))} is not one of {', '.join(ROAD_TYPE_NAMES)}")
        return _PUBLISHED_MPH | given
