"""Settings of `best`. params.yaml explains each one."""

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat

from bluelight.settings import Settings


class BestSettings(Settings):
    half_life_days: PositiveFloat = 120
    burst_damping: float = Field(default=0.0, ge=0, le=1)  # has no effect, but an older params.yaml holds it
    route_steps: NonNegativeInt = 300
    snap_slack_m: NonNegativeFloat = 30
    pooling_s: PositiveFloat = 120
    trees: NonNegativeInt = 300
    folds: int = Field(default=5, ge=2)
