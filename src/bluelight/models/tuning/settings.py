"""Settings of route-choice tuning. params.yaml explains each one."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from bluelight.settings import Settings

TunerName = Literal["nelder-mead", "cpso", "tpe", "cma-es"]
FormName = Literal["blrcm", "rosenberg-linear", "rosenberg-sum", "rosenberg-product"]


class SwarmSettings(Settings):
    particles: int = Field(default=20, ge=2, multiple_of=2)
    social_weight: NonNegativeFloat = 0.1
    mutation: NonNegativeFloat = 0


class TuneSettings(Settings):
    tuner: TunerName = "nelder-mead"
    form: FormName = "blrcm"
    objective: Literal["irlf", "position"] = "irlf"
    evaluations: PositiveInt = 300
    journeys: PositiveInt = 1000
    min_links: PositiveInt = 20
    ahead_s: PositiveFloat = 60
    cpso: SwarmSettings = SwarmSettings()
