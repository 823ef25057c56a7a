"""The sections of params.yaml that say how a workspace is run. They import nothing of the stages."""

from typing import Literal

from pydantic import Field, NonNegativeFloat, PositiveFloat, PositiveInt

from bluelight.settings import Settings


class TrackingSettings(Settings):
    experiment: str = Field(default="bluelight", min_length=1)
    model_name: str = Field(default="bluelight", pattern=r"^[\w.-]+$")
    push: bool = True
    webhook: str | None = Field(default=None, pattern=r"^https?://")
    webhook_format: Literal["auto", "json", "slack", "teams"] = "auto"


class ScheduleSettings(Settings):
    cron: str = "0 3 2 * *"
    timezone: str | None = None
    port: int = Field(default=4200, ge=1, le=65535)
    inbox: str = "inbox"
    settle_s: NonNegativeFloat = 10
    max_silence_days: PositiveFloat = 28
    max_days_between_runs: PositiveFloat = 35


class RetentionSettings(Settings):
    months: PositiveInt | None = None
