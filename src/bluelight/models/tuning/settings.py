"""Settings of route-choice tuning. params.yaml explains each one."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt, field_validator

from bluelight.models.tuning.tuners import TUNERS
from bluelight.settings import Settings

FormName = Literal["blrcm", "rosenberg-linear", "rosenberg-sum", "rosenberg-product"]


class SwarmSettings(Settings):
    particles: int = Field(default=20, ge=2, multiple_of=2)
    social_weight: NonNegativeFloat = 0.1
    mutation: NonNegativeFloat = 0


class TuneSettings(Settings):
    tuner: str = "nelder-mead"
    form: FormName = "blrcm"
    objective: Literal["irlf", "position"] = "irlf"
    evaluations: PositiveInt = 300
    journeys: PositiveInt = 1000
    min_links: PositiveInt = 20
    ahead_s: PositiveFloat = 60
    cpso: SwarmSettings = SwarmSettings()

    @field_validator("tuner")
    @classmethod
    def _known_tuner(cls, name: str) -> str:
        if name not in TUNERS:
            raise ValueError(f"{name!r} is not one of {', '.join(TUNERS)}")
        return name
