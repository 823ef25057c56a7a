"""Settings of the simulator. params.yaml explains each one."""

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from bluelight.avls.journeys import SelectionSettings
from bluelight.settings import Settings


class SimulationSettings(Settings):
    replications: PositiveInt = 5
    seed: NonNegativeInt = 0
    target_a_s: PositiveFloat = 480
    target_c_s: PositiveFloat = 1200
    call_handling_s: NonNegativeFloat = 90
    turnout_s: NonNegativeFloat | None = None
    category_a_share: float = Field(default=0.45, ge=0, le=1)
    category_a: tuple[str, ...] = SelectionSettings().categories
    vehicles_to_a: int = Field(default=2, ge=1, le=2)
    conveyed_share: float = Field(default=0.75, ge=0, le=1)
    divert_saving_s: NonNegativeFloat | None = 60
    travel_noise: NonNegativeFloat | None = None
    ambulance_type: str = "AEU"
    car_type: str = "FRU"
    to_hospital_factor: PositiveFloat | None = None
    return_factor: PositiveFloat | None = None
