"""Settings of the matchers. params.yaml explains each one."""

from typing import Literal

from pydantic import Field, PositiveFloat, PositiveInt

from bluelight.settings import Settings

MatchMethod = Literal["hmm", "hmm-thesis", "particle-1", "particle-2", "snap"]


class ThesisSettings(Settings):
    """Poulton 2019, Eq 5.2 and Tables 5.2 and 5.3."""

    transition_rate_per_m: PositiveFloat = 0.0168
    emission_by_metre: tuple[float, ...] | None = None
    max_heading_error_deg: float = Field(default=120, gt=0, le=180)
    max_candidates: PositiveInt = 100
    particles: PositiveInt = 2000
    perturbation_m: PositiveFloat = 20
    resample_below: float = Field(default=0.9, gt=0, le=1)
    resample_share: float = Field(default=0.8, gt=0, le=1)


class MatchSettings(Settings):
    method: MatchMethod = "hmm"
    estimate: bool = False
    radius_m: float = Field(default=50, gt=0, le=1000)
    gps_error_m: PositiveFloat = 6
    detour_scale_m: PositiveFloat = 25
    max_speed_mph: PositiveFloat = 125
    max_gap_s: PositiveFloat = 120
    contraflow: bool = True
    thesis: ThesisSettings = ThesisSettings()
